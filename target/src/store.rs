//! The state folder: certificate, keys and program. Every file is replaced whole or not at all.

use crate::keys::{KeyFile, sha256};
use crate::protocol::Bundle;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use subtle::ConstantTimeEq;

const CERTIFICATE: &str = "certificate.der";
const PRIVATE_KEY: &str = "private.der";
const PROGRAM: &str = "program.bin";
/// The program file starts with this, its format, and the SHA-256 of the rest.
const MAGIC: &[u8] = b"SADARI-PROGRAM";
const FORMAT: u16 = 1;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Access {
    Engineer,
    Observer,
}

const KEYS: [(&str, Access); 2] = [("engineer.key", Access::Engineer), ("observer.key", Access::Observer)];

pub(crate) struct Store {
    folder: PathBuf,
    /// Held for as long as the agent runs, so that no second one shares the folder.
    _lock: File,
}

impl Store {
    /// Makes whatever is missing.
    pub(crate) fn open(folder: &Path) -> io::Result<Self> {
        fs::create_dir_all(folder)?;
        let lock = File::create(folder.join("lock"))?;
        lock.try_lock().map_err(|_| io::Error::other("another sadari-target is using it"))?;
        let store = Self { folder: folder.into(), _lock: lock };
        if !folder.join(CERTIFICATE).try_exists()? {
            let made =
                rcgen::generate_simple_self_signed([crate::tls::SERVER_NAME.to_owned()]).map_err(io::Error::other)?;
            store.write(PRIVATE_KEY, &made.signing_key.serialize_der())?;
            store.write(CERTIFICATE, made.cert.der())?;
        }
        let (certificate, _) = store.identity()?;
        for (name, _) in KEYS {
            if !KeyFile::read(&folder.join(name)).is_ok_and(|key| key.certificate == sha256(&certificate)) {
                store.write(name, KeyFile::generate(&certificate)?.text().as_bytes())?;
                crate::agent::log(format_args!("made {}", folder.join(name).display()));
            }
        }
        Ok(store)
    }

    /// The certificate and its private key.
    pub(crate) fn identity(&self) -> io::Result<(Vec<u8>, Vec<u8>)> {
        Ok((fs::read(self.folder.join(CERTIFICATE))?, fs::read(self.folder.join(PRIVATE_KEY))?))
    }

    /// The files are read each time, so removing one revokes its key at once.
    pub(crate) fn access_of(&self, secret: &[u8; 32]) -> Option<Access> {
        let opens =
            |name: &str| KeyFile::read(&self.folder.join(name)).is_ok_and(|key| key.secret.ct_eq(secret).into());
        KEYS.into_iter().find(|(name, _)| opens(name)).map(|(_, access)| access)
    }

    pub(crate) fn save_program(&self, bundle: &Bundle) -> io::Result<()> {
        let body = postcard::to_stdvec(bundle).map_err(io::Error::other)?;
        self.write(PROGRAM, &[MAGIC, &FORMAT.to_le_bytes(), &sha256(&body), &body].concat())
    }

    pub(crate) fn load_program(&self) -> Result<Option<Bundle>, String> {
        let bytes = match fs::read(self.folder.join(PROGRAM)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            read => read.map_err(|error| format!("{PROGRAM}: {error}"))?,
        };
        let corrupt = || format!("{PROGRAM} is corrupt; download the program again");
        let (format, rest) = bytes.strip_prefix(MAGIC).and_then(<[u8]>::split_first_chunk).ok_or_else(corrupt)?;
        if u16::from_le_bytes(*format) != FORMAT {
            return Err(format!("{PROGRAM} has format {}; use a newer sadari-target", u16::from_le_bytes(*format)));
        }
        let (_, body) = rest.split_first_chunk().filter(|(hash, body)| **hash == sha256(body)).ok_or_else(corrupt)?;
        postcard::from_bytes(body).map(Some).map_err(|_| corrupt())
    }

    /// A temporary file is readable by its owner only, and stays so under its new name.
    fn write(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        let mut draft = tempfile::NamedTempFile::new_in(&self.folder)?;
        draft.write_all(bytes)?;
        draft.as_file().sync_all()?;
        draft.persist(self.folder.join(name)).map_err(|failure| failure.error)?;
        // Only where a folder can be opened can the rename be flushed.
        File::open(&self.folder).map_or(Ok(()), |folder| folder.sync_all())
    }
}
