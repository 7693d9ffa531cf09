"""Install mdem, run the Vogel frame at resonance with three kinds of joint, and draw the roof's sway."""

from environment import ROOT, call, prepare

CASES = ("vogel-resonance", "vogel-resonance-rigid", "vogel-resonance-linear")


def main() -> None:
    mdem, folder = (prepare(".venv", []), "-m", "mdem"), ROOT / "output"
    folder.mkdir(exist_ok=True)
    for case in CASES:
        call(*mdem, "run", case, "--overwrite", folder=folder)
    call(
        *mdem,
        "plot",
        *(f"{case}.h5" for case in CASES),
        "--result",
        "A6.ux",
        "--out",
        "vogel.png",
        folder=folder,
    )
    print(f"The picture is {folder / 'vogel.png'}")


if __name__ == "__main__":
    main()
