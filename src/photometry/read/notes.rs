//! A note that holds for many files or datasets is made once.

/// Of more subjects than this, the rest are counted.
const MOST_NAMED: usize = 3;

/// Sentences, each with all that it is said of, in the order in which they first came.
#[derive(Default)]
pub(super) struct SharedNotes(Vec<(String, Vec<String>)>);

impl SharedNotes {
    pub fn add(&mut self, subject: impl ToString, sentence: impl ToString) {
        let (subject, sentence) = (subject.to_string(), sentence.to_string());
        match self.0.iter_mut().find(|(known, _)| *known == sentence) {
            Some((_, subjects)) if subjects.contains(&subject) => {}
            Some((_, subjects)) => subjects.push(subject),
            None => self.0.push((sentence, vec![subject])),
        }
    }

    /// As "a, b, c and 5 more: sentence."
    pub fn lines(self) -> impl Iterator<Item = String> {
        self.0.into_iter().map(|(sentence, subjects)| {
            let (named, rest) = subjects.split_at(subjects.len().min(MOST_NAMED));
            let more = if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
            format!("{}{more}: {sentence}.", named.join(", "))
        })
    }
}
