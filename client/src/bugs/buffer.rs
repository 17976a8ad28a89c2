//! The most recent lines of the log.

use std::collections::VecDeque;
use std::sync::Arc;

/// Lines are shared, so that a snapshot on the app's thread copies no text.
pub type Lines = Vec<Arc<str>>;

#[derive(Debug)]
pub struct RingBuffer {
    lines: VecDeque<Arc<str>>,
    bytes: usize,
    capacity: usize,
}

impl RingBuffer {
    pub fn new(capacity: usize) -> Self {
        Self { lines: VecDeque::new(), bytes: 0, capacity }
    }

    /// Takes one event, with its line break. A huge one is cut, so that it does not push out all that led up to it.
    pub fn push(&mut self, line: &str) {
        let line: Arc<str> = match self.capacity / 4 {
            longest if line.len() > longest => format!("{}…\n", &line[..line.floor_char_boundary(longest)]).into(),
            _ => line.into(),
        };
        self.bytes += line.len();
        self.lines.push_back(line);
        while self.bytes > self.capacity
            && let Some(oldest) = self.lines.pop_front()
        {
            self.bytes -= oldest.len();
        }
    }

    pub fn snapshot(&self) -> Lines {
        self.lines.iter().cloned().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_the_newest_whole_lines() {
        let mut buffer = RingBuffer::new(16);
        (10..20).for_each(|n| buffer.push(&format!("{n}\n")));
        assert_eq!(buffer.snapshot().concat(), "15\n16\n17\n18\n19\n");
        buffer.push("€€€€€€€€\n");
        assert_eq!(buffer.snapshot().concat(), "17\n18\n19\n€…\n");
    }
}
