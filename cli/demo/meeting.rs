//! The scene of live editing: two firms drag one element.

use super::stage::Stage;
use std::io::{BufRead, BufReader, Lines, Write};
use std::process::{Child, ChildStdout, Stdio};
use tenon_concept::{Error, Result};

/// The steps that each firm drags the element by, of a millimetre each.
const STEPS: usize = 100;

/// A running `tenon live`, and what it has printed.
struct Hand {
    process: Child,
    lines: Lines<BufReader<ChildStdout>>,
    printed: String,
}

impl Hand {
    fn join(stage: &Stage, firm: &str, words: &[&str]) -> Result<Self> {
        let mut command = stage.command(firm, words);
        let mut process = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let output = process.stdout.take().ok_or_else(stopped)?;
        let mut hand = Self {
            process,
            lines: BufReader::new(output).lines(),
            printed: String::new(),
        };
        hand.read(1, "Here: ").map(|()| hand)
    }

    /// Reads until so many lines have held these words.
    fn read(&mut self, mut count: usize, words: &str) -> Result<()> {
        while count > 0 {
            let line = self.lines.next().ok_or_else(stopped)??;
            count -= usize::from(line.contains(words));
            self.printed += &format!("{line}\n");
        }
        Ok(())
    }

    fn type_line(&mut self, line: &str) -> Result<()> {
        Ok(writeln!(
            self.process.stdin.as_mut().ok_or_else(stopped)?,
            "{line}"
        )?)
    }

    /// Ends its input, and returns all that it printed.
    fn leave(mut self) -> Result<String> {
        let left = self.process.wait()?.success();
        let rest = self.lines.collect::<Result<Vec<_>, _>>()?.join("\n");
        left.then(|| self.printed + &rest).ok_or_else(stopped)
    }
}

fn stopped() -> Error {
    Error::invalid("the demo stopped at `tenon live`")
}

/// The first and the last few lines of a long text.
fn ends(text: &str) -> String {
    let lines: Vec<&str> = text.lines().collect();
    let (start, rest) = lines.split_at(lines.len().min(5));
    [start, &["…"], &rest[rest.len().saturating_sub(4)..]]
        .concat()
        .join("\n")
}

pub fn play(stage: &mut Stage, owner: &str, partner: &str, element: &str) -> Result<()> {
    stage.scene("In a meeting, both firms drag the same element, and each sees it move")?;
    let shown = stage.peek(owner, &["show", element])?;
    let place = shown["components"]["placement"]["value"]["summary"].as_str();
    let place = place.and_then(|summary| summary.strip_prefix("at (")?.split_once(") "));
    let step = |step: usize| {
        let dragged = place.and_then(|(point, unit)| {
            let (x, rest) = point.split_once(", ")?;
            let x = tenon_concept::Quantity::new(x.parse().ok()?, unit).value_in("mm")?;
            Some(format!("placement=[{}mm, {rest}]", x.round() + step as f64))
        });
        dragged.unwrap_or_else(|| format!("Review.Step={step}"))
    };
    let (who, theirs) = (format!("{partner}:"), format!("{owner}:{element}"));
    stage.run(owner, &["grant", element, &who, "--role", "editor"])?;
    stage.peek(partner, &["sync"])?;
    let words = [
        vec!["live", element, "-m", "Agreed in the meeting"],
        vec!["live", &theirs],
    ];
    let mut hands = [
        Hand::join(stage, owner, &words[0])?,
        Hand::join(stage, partner, &words[1])?,
    ];
    stage.say(&format!(
        "They take turns, with {STEPS} lines each such as {}.",
        step(1)
    ))?;
    for turn in 0..hands.len() {
        for at in 1..=STEPS {
            hands[turn].type_line(&step(turn * STEPS + at))?;
            hands.iter_mut().try_for_each(|hand| hand.read(1, " = "))?;
        }
    }
    for ((hand, firm), words) in hands.into_iter().zip([owner, partner]).zip(words) {
        Stage::show(firm, &words, &ends(&hand.leave()?))?;
    }
    stage.say("The whole drag is one commit, credited to both.")?;
    let namespace = element.split('/').next().unwrap_or_default();
    stage.run(owner, &["log", namespace, "-n", "1"]).map(drop)
}
