"""How the findings do on public recordings of patients, and on real signals that are unrelated."""
