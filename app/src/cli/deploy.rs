//! `sadari download`, and the rollback that goes the same way.

use super::target::Link;
use super::{Failure, Outcome, Source, note};
use sadari_target::{Bundle, Client, ProgramId};
use std::io::{self, IsTerminal, Write};

#[derive(clap::Args)]
pub(super) struct Download {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    link: Link,
    /// Swap programs between two scans, and keep the values of the variables
    #[arg(long)]
    online: bool,
    /// List what an online change would reset, and change nothing
    #[arg(long)]
    preview: bool,
}

pub(super) fn download(Download { source, link, online, preview }: &Download) -> Outcome {
    let (_, program) = source.build_deployed()?;
    let bundle = crate::deploy::bundle(&source.open()?.project, &program).map_err(Failure::Program)?;
    let mut client = link.connect()?;
    if *preview {
        let lines = crate::deploy::preview_lines(&client.preview(&bundle)?);
        return Ok(writeln!(io::stdout(), "{}", lines.join("\n"))?);
    }
    send(&mut client, bundle, *online)
}

pub(super) fn send(client: &mut Client, bundle: Bundle, is_online: bool) -> Outcome {
    let id = ProgramId::of(&bundle.image);
    if !is_online {
        client.download(bundle)?;
        note(format_args!("downloaded program {id}; `sadari target start` runs it"));
        return Ok(());
    }
    let preview = client.preview(&bundle)?;
    crate::deploy::preview_lines(&preview).iter().for_each(note);
    if io::stdin().is_terminal() && preview.reset.len() + preview.abandoned.len() > 0 {
        let mut answer = String::new();
        write!(io::stderr(), "Go on? [y/N] ").and_then(|()| io::stdin().read_line(&mut answer))?;
        if !answer.trim_start().starts_with(['y', 'Y']) {
            return Err(Failure::Usage("nothing was changed".into()));
        }
    }
    client.change(bundle, &preview)?;
    note(format_args!("changed online to program {id}"));
    Ok(())
}
