"""The paper's three NMPCs in CasADi. They share no code with codigest, so they also check it."""
