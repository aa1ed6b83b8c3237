//! The line of each instance in its text. Most files have one instance a line, and then this takes
//! no room.

#[derive(Default)]
pub(crate) struct Lines {
    /// The first instance of each run on consecutive lines, and its line.
    runs: Vec<(u32, u32)>,
    count: u32,
    /// Each instance's place in the text, if they have been moved since.
    places: Vec<u32>,
}

impl Lines {
    /// Notes the line of the text's next instance.
    #[inline]
    pub fn push(&mut self, line: u32) {
        let follows = |&(first, own): &(u32, u32)| line.wrapping_sub(own) == self.count - first;
        if !self.runs.last().is_some_and(follows) {
            self.runs.push((self.count, line));
        }
        self.count += 1;
    }

    /// 0 for an instance that came from no text.
    pub fn of(&self, index: u32) -> u32 {
        let place = self.places.get(index as usize).copied().unwrap_or(index);
        let started = &self.runs[..self.runs.partition_point(|run| run.0 <= place)];
        match started.last() {
            Some(&(first, line)) if place < self.count => line + (place - first),
            _ => 0,
        }
    }

    /// The lines of the same instances in another order, given by their places in the text.
    pub fn moved(self, places: Vec<u32>) -> Self {
        Self { places, ..self }
    }
}
