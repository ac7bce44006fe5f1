"""The paper's controller: it learns a reward that is linear in theta, and steers a known plant."""
