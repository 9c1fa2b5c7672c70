//! Checked records, kept on disk so that memory does not grow with them and they can be written in any order.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};

use anyhow::{Context, Result};
use portico_core::store::{Record, Table, codec};

pub struct Spool {
    file: File,
    end: u64,
}

#[derive(Clone, Copy)]
pub struct Place {
    start: u64,
    /// As many as the record's values take in DynamoDB.
    pub bytes: usize,
}

impl Spool {
    pub fn new() -> Result<Self> {
        Ok(Self { file: tempfile::tempfile().context("cannot create a temporary file")?, end: 0 })
    }

    /// Every record has to be added before the first is read.
    pub fn add(&mut self, table: Table, record: &Record) -> Result<Place> {
        let mut text = String::new();
        codec::encode(table, &record.values, &mut text);
        self.file.write_all(text.as_bytes()).context("cannot write a temporary file")?;
        let place = Place { start: self.end, bytes: text.len() };
        self.end += text.len() as u64;
        Ok(place)
    }

    pub fn read(&self, table: Table, place: Place) -> Result<Record> {
        let (mut file, mut bytes) = (&self.file, vec![0; place.bytes]);
        file.seek(SeekFrom::Start(place.start))?;
        file.read_exact(&mut bytes)?;
        let values = codec::decode(table, std::str::from_utf8(&bytes)?).context("a temporary file is damaged")?;
        Ok(Record { values, ..Record::default() })
    }
}
