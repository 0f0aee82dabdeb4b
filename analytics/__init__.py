"""Questions asked of a result. Reads the traits of measures, never their names."""
