"""MPXJ turns an .mpp file into MS Project's XML, and Primavera's XML into XER.

It needs Java, which runs in a process of its own with this file as the script. The caller's
process therefore never holds a Java machine, and a file that hangs one cannot hang the caller.
"""

import importlib.util
import subprocess
import sys
import tempfile
from functools import lru_cache
from pathlib import Path

_NO_JAVA, _PATIENCE = 3, 600


class ConversionError(Exception):
    """The message continues a sentence that begins with the file's name."""


@lru_cache(maxsize=2)  # one file is often read for several models
def convert(raw: bytes, is_mpp: bool) -> str:
    if not all(map(_is_installed, ("mpxj", "jpype"))):
        raise ConversionError(
            "opens through MPXJ. Run pip install 'pmlib[planners]', and install Java"
        )
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "plan.mpp" if is_mpp else "plan.xml"), Path(folder, "out")
        source.write_bytes(raw)
        command = [sys.executable, "-P", __file__, str(source), str(target)]
        try:
            done = subprocess.run(command, capture_output=True, timeout=_PATIENCE, check=False)
        except subprocess.TimeoutExpired:
            raise ConversionError(f"kept MPXJ busy for {_PATIENCE} seconds. Try again") from None
        if done.returncode == _NO_JAVA:
            raise ConversionError(
                "opens through MPXJ, but Java did not start. Install Java 11 or later, and set "
                "JAVA_HOME if it is not found"
            )
        if done.returncode:
            cause = "".join(done.stderr.decode(errors="replace").strip().splitlines()[-1:])
            raise ConversionError(f"could not be read by MPXJ ({cause[:200]}). Save it again")
        return target.read_text(encoding="utf-8")


def _is_installed(package: str) -> bool:
    try:
        return importlib.util.find_spec(package) is not None
    except (ImportError, ValueError):
        return False


def _main(source: str, target: str) -> None:
    import jpype

    importlib.import_module("mpxj")  # puts its libraries on Java's class path
    try:
        # A short run gains nothing from the optimising compiler.
        jpype.startJVM("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
    except Exception:
        sys.exit(_NO_JAVA)
    java = jpype.JPackage("org").mpxj
    if source.endswith(".mpp"):
        reader = java.mpp.MPPReader()
        reader.setReadPresentationData(False)
        java.mspdi.MSPDIWriter().write(reader.read(source), target)
    else:
        projects = java.primavera.PrimaveraPMFileReader().readAll(source)
        projects.removeIf(lambda project: project.getProjectProperties().getProjectIsBaseline())
        writer = java.primavera.PrimaveraXERFileWriter()
        writer.setCharset(jpype.JClass("java.nio.charset.StandardCharsets").UTF_8)
        writer.write(projects, target)


if __name__ == "__main__":
    _main(*sys.argv[1:])
