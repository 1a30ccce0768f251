//! The backup file: gzip over lines of text, written and read as a stream.
//!
//! The first line names the format and the second is the manifest, in JSON. Each of the manifest's
//! tables follows in turn, as rows in PostgreSQL's COPY text format and then a line `\.`. That format
//! is the same in every major version, and gzip's checksum shows a file that is cut short or damaged.

use std::io::{self, BufRead, BufReader, Read, Write};

use anyhow::{Context, Result, ensure};
use basalt::store::backup::Contents;
use flate2::Compression;
use flate2::read::MultiGzDecoder;
use flate2::write::GzEncoder;
use serde::{Deserialize, Serialize};

const FAMILY: &[u8] = b"basalt backup, format ";
const FORMAT: &[u8] = b"basalt backup, format 1\n";
/// No row looks like this, because COPY doubles every backslash in a value.
const END_OF_TABLE: &[u8] = b"\\.\n";
const BATCH_BYTES: usize = 256 << 10;
/// Far above any row of ours; it bounds the memory that a wrong file can take.
const MAX_LINE_LENGTH: u64 = 256 << 20;
const DAMAGED: &str = "the backup is cut short or damaged, so nothing was restored";

#[derive(Serialize, Deserialize)]
pub struct Manifest {
    pub release: String,
    pub secret: Option<String>,
    pub contents: Contents,
}

pub struct Writer<W: Write>(io::BufWriter<GzEncoder<W>>);

impl<W: Write> Writer<W> {
    pub fn new(output: W, manifest: &Manifest) -> io::Result<Self> {
        let mut text =
            io::BufWriter::with_capacity(BATCH_BYTES, GzEncoder::new(output, Compression::new(3)));
        text.write_all(FORMAT)?;
        serde_json::to_writer(&mut text, manifest)?;
        text.write_all(b"\n")?;
        Ok(Writer(text))
    }

    pub fn row(&mut self, row: &[u8]) -> io::Result<()> {
        self.0.write_all(row)
    }

    pub fn end_table(&mut self) -> io::Result<()> {
        self.0.write_all(END_OF_TABLE)
    }

    pub fn finish(self) -> io::Result<()> {
        self.0.into_inner()?.finish()?.flush()
    }
}

pub struct Reader(BufReader<MultiGzDecoder<Box<dyn Read>>>);

impl Reader {
    pub fn open(input: Box<dyn Read>) -> Result<(Reader, Manifest)> {
        let mut reader = Reader(BufReader::new(MultiGzDecoder::new(input)));
        let mut line = Vec::new();
        let read = reader.0.by_ref().take(64).read_until(b'\n', &mut line);
        ensure!(
            read.is_ok() && line.starts_with(FAMILY),
            "this is not a basalt backup, or its start is damaged"
        );
        ensure!(
            line == FORMAT,
            "the backup was made by a newer release of basalt: restore it with that release"
        );
        line.clear();
        reader.append_line(&mut line)?;
        // serde's own error may quote the manifest, which can hold the secret.
        let manifest = serde_json::from_slice(&line).ok().context(DAMAGED)?;
        Ok((reader, manifest))
    }

    /// The next table's rows, in batches. It must be read to its end before the table after it.
    pub fn table(&mut self) -> impl Iterator<Item = Result<Vec<u8>>> {
        let mut ended = false;
        std::iter::from_fn(move || {
            let mut batch = Vec::new();
            while !ended && batch.len() < BATCH_BYTES {
                let start = batch.len();
                if let Err(error) = self.append_line(&mut batch) {
                    return Some(Err(error));
                }
                if &batch[start..] == END_OF_TABLE {
                    batch.truncate(start);
                    ended = true;
                }
            }
            (!batch.is_empty()).then_some(Ok(batch))
        })
    }

    /// Reads to the end, where the checksum is, and says how many bytes were left.
    pub fn check_to_end(&mut self) -> Result<u64> {
        io::copy(&mut self.0, &mut io::sink()).context(DAMAGED)
    }

    pub fn finish(mut self) -> Result<()> {
        ensure!(self.check_to_end()? == 0, DAMAGED);
        Ok(())
    }

    fn append_line(&mut self, to: &mut Vec<u8>) -> Result<()> {
        let length =
            self.0.by_ref().take(MAX_LINE_LENGTH).read_until(b'\n', to).context(DAMAGED)?;
        ensure!(length > 0 && to.ends_with(b"\n"), DAMAGED);
        Ok(())
    }
}
