"""Response spectra, incremental dynamic analysis and fragility."""
