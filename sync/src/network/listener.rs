//! The ports that a node listens on: choosing one, and telling whether one is free.

use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, UdpSocket};
use std::ops::Range;

use tenon_concept::{Error, Result};

use super::address::{Address, Socket, Transport};

/// Below every common system's ephemeral range, so that no outgoing connection takes a node's
/// port while it is down.
const PORTS: Range<u16> = 20_000..32_768;
const PORT_TRIES: usize = 200;

/// A port that is free for both TCP and UDP, and that the system will not hand out by itself.
pub fn free_port() -> Result<u16> {
    let is_free = |port: &u16| {
        let at = SocketAddr::from((Ipv4Addr::UNSPECIFIED, *port));
        probe(at, Transport::Tcp).is_ok() && probe(at, Transport::Quic).is_ok()
    };
    let ports = std::iter::repeat_with(|| rand::random_range(PORTS));
    ports.take(PORT_TRIES).find(is_free).ok_or_else(|| {
        Error::io(format!("no port from {} up is free", PORTS.start)).hint("name one with --listen")
    })
}

/// Parses listen addresses and checks that each can be bound. libp2p binds TCP with
/// `SO_REUSEPORT`, so without this two nodes would share a port and split its callers.
pub(super) fn check(listen: &[String]) -> Result<Vec<Socket>> {
    let mut sockets = Vec::new();
    for text in listen {
        let Address { socket, relay, .. } = Address::parse(text)?;
        let (Some(ip), None) = (socket.ip(), relay) else {
            return Err(
                Error::invalid(format!("cannot listen on {text}: it is no local address"))
                    .hint("listen on an IP address of this machine, or on /ip4/0.0.0.0 for all"),
            );
        };
        probe(SocketAddr::new(ip, socket.port), socket.transport)
            .map_err(|error| cannot_listen(&socket, &error))?;
        if !sockets.contains(&socket) {
            sockets.push(socket);
        }
    }
    Ok(sockets)
}

pub(super) fn is_taken(socket: &Socket) -> bool {
    let bind = |ip| probe(SocketAddr::new(ip, socket.port), socket.transport);
    matches!(socket.ip().map(bind), Some(Err(e)) if e.kind() == io::ErrorKind::AddrInUse)
}

fn probe(at: SocketAddr, transport: Transport) -> io::Result<()> {
    match transport {
        Transport::Tcp => TcpListener::bind(at).map(drop),
        Transport::Quic => UdpSocket::bind(at).map(drop),
    }
}

pub(super) fn cannot_listen(socket: &Socket, error: &io::Error) -> Error {
    let (cause, hint) = match error.kind() {
        io::ErrorKind::AddrInUse => (
            format!("port {} is in use", socket.port),
            "stop the node or program that has it, or choose another with --listen",
        ),
        io::ErrorKind::AddrNotAvailable => (
            "this machine does not have that address".to_owned(),
            "listen on /ip4/0.0.0.0, and give the address that others dial with --public",
        ),
        _ => (error.to_string(), "choose another address with --listen"),
    };
    Error::io(format!("cannot listen on {socket}: {cause}")).hint(hint)
}
