//! Declarations by name, stored so that a cold process decodes only those that it needs.

use std::collections::BTreeMap;
use std::io;
use std::ops::{Deref, DerefMut};
use std::sync::OnceLock;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::frame;

/// More compress better, and fewer decode sooner.
const IN_A_PACK: usize = 24;

/// A map whose [`get`](Self::get) decodes one pack. Any other use decodes them all.
#[derive(Clone, Debug, Default)]
pub struct Shelf<T> {
    packs: Vec<Pack<T>>,
    all: OnceLock<BTreeMap<String, T>>,
}

#[derive(Clone, Debug)]
struct Pack<T> {
    first_name: String,
    bytes: Vec<u8>,
    opened: OnceLock<BTreeMap<String, T>>,
}

impl<T: DeserializeOwned> Pack<T> {
    #[expect(clippy::expect_used, reason = "going on without a declaration could skip a rule; a panic is a 500")]
    fn decode(&self) -> BTreeMap<String, T> {
        frame::decode(&self.bytes).expect("a stored revision is damaged")
    }
}

impl<T: DeserializeOwned> Shelf<T> {
    pub fn get(&self, name: &str) -> Option<&T> {
        if let Some(all) = self.all.get() {
            return all.get(name);
        }
        let pack = self.packs.get(self.packs.partition_point(|pack| *pack.first_name <= *name).checked_sub(1)?)?;
        pack.opened.get_or_init(|| pack.decode()).get(name)
    }

    /// A frame with the first name of each pack, then a frame for each.
    pub fn write(&self, out: &mut Vec<u8>) -> io::Result<()>
    where
        T: Serialize,
    {
        frame::write(out, &self.keys().step_by(IN_A_PACK).collect::<Vec<_>>())?;
        let entries: Vec<_> = self.iter().collect();
        entries.chunks(IN_A_PACK).try_for_each(|pack| frame::write(out, &BTreeMap::from_iter(pack.iter().copied())))
    }

    pub fn read(bytes: &mut &[u8]) -> io::Result<Self> {
        let first_names: Vec<String> = frame::decode(frame::take(bytes)?)?;
        let pack = |first_name| Ok(Pack { first_name, bytes: frame::take(bytes)?.to_vec(), opened: OnceLock::new() });
        Ok(Self { packs: first_names.into_iter().map(pack).collect::<io::Result<_>>()?, all: OnceLock::new() })
    }
}

impl<T: DeserializeOwned> Deref for Shelf<T> {
    type Target = BTreeMap<String, T>;

    fn deref(&self) -> &Self::Target {
        self.all.get_or_init(|| self.packs.iter().flat_map(Pack::decode).collect())
    }
}

impl<T: DeserializeOwned> DerefMut for Shelf<T> {
    #[expect(clippy::expect_used, reason = "`OnceLock::get_mut_or_init` is not stable")]
    fn deref_mut(&mut self) -> &mut Self::Target {
        let _ = Deref::deref(self);
        self.packs.clear();
        self.all.get_mut().expect("it was filled above")
    }
}

impl<T> FromIterator<(String, T)> for Shelf<T> {
    fn from_iter<I: IntoIterator<Item = (String, T)>>(entries: I) -> Self {
        Self { packs: Vec::new(), all: BTreeMap::from_iter(entries).into() }
    }
}

impl<T: DeserializeOwned + PartialEq> PartialEq for Shelf<T> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: DeserializeOwned + Serialize> Serialize for Shelf<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (**self).serialize(serializer)
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Shelf<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        BTreeMap::deserialize(deserializer).map(Self::from_iter)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 48,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn a_stored_shelf_answers_as_its_map(
            map in prop::collection::btree_map("[a-eA-E]{1,3}", any::<u32>(), 0..100),
            others in prop::collection::vec("[a-fA-F]{0,3}", 20),
        ) {
            let mut bytes = Vec::new();
            Shelf::from_iter(map.clone()).write(&mut bytes).unwrap();
            let shelf = Shelf::<u32>::read(&mut &bytes[..]).unwrap();
            for name in map.keys().chain(&others) {
                prop_assert_eq!(shelf.get(name), map.get(name));
            }
            prop_assert_eq!(&*shelf, &map);
            prop_assert!(Shelf::<u32>::read(&mut &bytes[..bytes.len() - 1]).is_err());
        }
    }

    #[test]
    fn one_name_opens_one_pack() {
        let mut bytes = Vec::new();
        (0..500).map(|n| (format!("Item{n}"), n)).collect::<Shelf<u32>>().write(&mut bytes).unwrap();
        let shelf = Shelf::<u32>::read(&mut &bytes[..]).unwrap();
        assert_eq!(shelf.get("Item250"), Some(&250));
        assert_eq!(shelf.packs.iter().filter(|pack| pack.opened.get().is_some()).count(), 1);
        assert!(shelf.all.get().is_none());
    }
}
