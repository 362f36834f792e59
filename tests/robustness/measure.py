"""Prints how long each refusal takes, and how generation grows. Each time is the least of three."""

from robustness.capped import generate
from robustness.oversized import EXCESSES
from robustness.scaled import DIRECTIONS, text_of


def fastest(files: dict[str, str]) -> tuple[float, int]:
    """CPU seconds, and bytes of C."""
    return min((seconds, len(result.stdout)) for result, seconds in (generate(files) for _ in range(3)))


def main() -> None:
    for name, excess in EXCESSES.items():
        print(f"{name:32}{fastest(excess.files())[0]:6.2f} s")
    for direction in DIRECTIONS:
        for times in 1, 10, 20:
            seconds, size = fastest({"model.yaml": text_of(direction, times)})
            print(f"{direction:28}{times:3}x{seconds:7.3f} s{size / 1000:8.0f} kB")


if __name__ == "__main__":
    main()
