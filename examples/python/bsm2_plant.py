"""The ADM1 of bsm2-python as the plant under our NMPC and filter, beside our own ADM1.

Needs `pip install bsm2-python`.
"""

import codigest
import numpy as np
from bsm2_python.bsm2.adm1_bsm2 import adm1equations
from bsm2_python.bsm2.init import adm1init_bsm2 as bsm2

LIQUID = (
    "S_su S_aa S_fa S_va S_bu S_pro S_ac S_h2 S_ch4 S_ic S_in S_i X_c X_ch X_pr X_li X_su X_aa "
    "X_fa X_c4 X_pro X_ac X_h2 X_i S_cat S_an"
)
OTHERS = "S_va_ion S_bu_ion S_pro_ion S_ac_ion S_hco3 S_nh3 S_gas_h2 S_gas_ch4 S_gas_co2"
IN_MOLES = ("S_ic", "S_in", "S_cat", "S_an", "S_hco3", "S_nh3", "S_gas_co2")
NAMES = [*LIQUID.split(), *OTHERS.split()]
DIGESTER = codigest.Job(codigest.example("bsm2").parents[1] / "digesters/bsm2.toml")
SLUDGE = [DIGESTER["adm1"]["feed"]["sludge"].get(name, 0.0) for name in LIQUID.split()]
FLOW = 35  # its place in bsm2-python's influent, in m3/d
K_M_AC, R, T_BASE, P_ATM, P_H2O_BASE, K_P = 61, 77, 78, 93, 95, 99  # among its parameters


class Bsm2:
    states = {name: "mol/L" if name in IN_MOLES else "g COD/L" for name in NAMES}
    small = 0.01 * bsm2.DIGESTERINIT[: len(NAMES)] + 1e-9

    def __init__(self, reactor, k_m_ac=8.0):
        self.volumes = np.array([reactor["volume"], reactor["headspace"]]) / 1000  # m3
        self.kelvin = reactor["temperature"] + 273.15
        self.parameters = bsm2.DIGESTERPAR.copy()
        self.parameters[K_M_AC] = k_m_ac
        self.influent, self.padded = np.zeros(42), np.zeros(42)
        self.influent[: len(SLUDGE)] = SLUDGE

    def start(self, flows):
        return bsm2.DIGESTERINIT[: len(NAMES)]

    def derivative(self, x, flows):
        self.padded[: len(x)], self.influent[FLOW] = x, flows[0] / 1000
        arguments = self.influent, self.parameters, self.kelvin, self.volumes
        return adm1equations(0.0, self.padded, *arguments)[: len(x)]

    def read(self, x):
        c, p = dict(zip(NAMES, x, strict=True)), self.parameters
        RT = p[R] * self.kelvin
        ch4, co2 = RT * c["S_gas_ch4"] / 64, RT * c["S_gas_co2"]  # bar
        dry = ch4 + co2 + RT * c["S_gas_h2"] / 16
        wet = dry + p[P_H2O_BASE] * np.exp(5290 * (1 / p[T_BASE] - 1 / self.kelvin))
        per_bar = 1000 * max(p[K_P] * (wet - p[P_ATM]), 0) / (RT * self.volumes[0])  # mmol/L/d
        return {
            "q_M": per_bar * wet * ch4 / dry,  # as a wet meter shows it
            "methane_flow": per_bar * ch4,
            "co2_ch4": co2 / ch4,
            "S2": 1000 * (c["S_va"] / 208 + c["S_bu"] / 160 + c["S_pro"] / 112 + c["S_ac"] / 64),
        }


job = codigest.Job(codigest.example("bsm2-nmpc"))
job["case"].append({"name": "theirs", "like": "nominal", "plant.model": "bsm2-python"})
archive = codigest.run(
    job,
    "bsm2.h5",
    cases=["nominal", "theirs"],
    plants={"bsm2-python": Bsm2},
    processes=1,
    overwrite=True,
)
for name in ("q_M", "co2_ch4", "S2", "flow"):
    ratio = archive["theirs"].of_runs(name) / archive["nominal"].of_runs(name)
    print(f"{name} differs by at most {np.abs(ratio - 1).max():.1e}")
