"""The sources of the methods of patient-level trials."""

from __future__ import annotations

FDA = (
    "US Food and Drug Administration (2019). Adaptive Designs for Clinical Trials of Drugs and "
    "Biologics: Guidance for Industry."
)
MONTE_CARLO = (
    "Morris TP, White IR, Crowther MJ (2019). Using simulation studies to evaluate statistical "
    "methods. Statistics in Medicine 38, 2074–2102."
)
SCHOENFELD = (
    "Schoenfeld DA (1983). Sample-size formula for the proportional-hazards regression model. "
    "Biometrics 39, 499–503."
)
FARRINGTON_MANNING = (
    "Farrington CP, Manning G (1990). Test statistics and sample size formulae for comparative "
    "binomial trials with null hypothesis of non-zero risk difference or non-unity relative risk. "
    "Statistics in Medicine 9, 1447–1454."
)
JENNISON_TURNBULL = (
    "Jennison C, Turnbull BW (2000). Group Sequential Methods with Applications to Clinical "
    "Trials. Chapman & Hall/CRC."
)
LAN_DEMETS = (
    "Lan KKG, DeMets DL (1983). Discrete sequential boundaries for clinical trials. Biometrika 70, "
    "659–663."
)
SPENDING = {
    "obrien_fleming": (
        "O'Brien PC, Fleming TR (1979). A multiple testing procedure for clinical trials. "
        "Biometrics 35, 549–556."
    ),
    "pocock": (
        "Pocock SJ (1977). Group sequential methods in the design and analysis of clinical trials. "
        "Biometrika 64, 191–199."
    ),
    "hwang_shih_decani": (
        "Hwang IK, Shih WJ, De Cani JS (1990). Group sequential designs using a family of type I "
        "error probability spending functions. Statistics in Medicine 9, 1439–1445."
    ),
    "kim_demets": (
        "Kim K, DeMets DL (1987). Design and analysis of group sequential tests based on the type "
        "I error spending rate function. Biometrika 74, 149–154."
    ),
}
