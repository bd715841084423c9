//! An event, with where each of its datasets was taken from.

use super::{DataError, Dataset, Event, Observer, Observers};

/// A model uses the observers once it has them in its own `observers`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Campaign {
    pub event: Event,
    pub observers: Observers,
}

impl From<Event> for Campaign {
    fn from(event: Event) -> Self {
        Self { event, observers: Observers::default() }
    }
}

impl Campaign {
    /// Fails if there is no such dataset, or if an ephemeris does not cover it.
    pub fn set_observer(&mut self, dataset: &str, observer: Observer) -> Result<(), DataError> {
        observer.check_for(self.event.dataset(dataset)?).map_err(DataError::Uncovered)?;
        self.event.notes.push(format!("{} is seen from {observer}.", super::printable(dataset)));
        self.observers.set(dataset, observer);
        Ok(())
    }
}

/// An event's datasets, parted by whether a model without parallax can fit them together.
pub(crate) struct Parted {
    pub nearby: Event,
    /// Those from far beyond the Earth, unless there are no others.
    pub distant: Option<Event>,
}

impl Observers {
    pub(crate) fn part(&self, event: &Event) -> Parted {
        let (distant, nearby): (Vec<&Dataset>, Vec<&Dataset>) =
            event.datasets.iter().partition(|own| self.is_distant(own));
        if distant.is_empty() || nearby.is_empty() {
            return Parted { nearby: event.clone(), distant: None };
        }
        let [distant, nearby] = [distant, nearby].map(|own| own.into_iter().cloned().collect());
        let of = |datasets| Event { coordinates: event.coordinates, ..Event::new(&event.name, datasets) };
        Parted { nearby: Event { notes: event.notes.clone(), ..of(nearby) }, distant: Some(of(distant)) }
    }
}

impl Event {
    /// Of its datasets, as "a, b".
    pub(crate) fn dataset_names(&self) -> String {
        super::printable(&Vec::from_iter(self.datasets.iter().map(|own| own.name.as_str())).join(", "))
    }
}
