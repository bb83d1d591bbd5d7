impl crate::Verifier {
    pub fn export_coq(&self, _: &sadari_compiler::Compilation, _: &sadari_project::Verification, _: &crate::Control<'_>) -> Result<String, crate::Error> {
        Err(crate::Error::Unsupported("Coq".into()))
    }
}
