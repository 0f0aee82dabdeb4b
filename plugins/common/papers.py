"""The papers that several measures cite."""

ARNHOLD = (
    "Arnhold, Grassberger, Lehnertz and Elger (1999), A robust method for detecting interdependences: application to "
    "intracranially recorded EEG, Physica D 134, 419-430"
)
GRAEF = "Graef et al. (2013), Biological Cybernetics, doi:10.1007/s00422-013-0552-8"
HEGDE = (
    "Hegde, Erdogmus, Shiau, Principe and Sackellares (2005), Quantifying spatio-temporal dependencies in epileptic "
    "ECoG, Signal Processing 85"
)
PALUS = (
    "Paluš et al. (2001), Synchronization and information flow in EEGs of epileptic patients, "
    "IEEE Engineering in Medicine and Biology 20"
)
