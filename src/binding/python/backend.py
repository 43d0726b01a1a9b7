"""The build backend: it has make build the library for the PETSc of the installed petsc4py, and packs it."""

import base64
import hashlib
import os
import re
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import zipfile
from io import BytesIO
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
PACKAGE = ROOT / "src/binding/python/petscdssi"
SOURCES = ("pyproject.toml", "README.md", "makefile", "config", "include", "src")
HEADER = (ROOT / "include/petsctsdssi.h").read_text()
VERSION = ".".join(re.findall(r"#define TSDSSI_VERSION_\w+ +(\d+)", HEADER))
NAME = f"petscdssi-{VERSION}"
METADATA = f"""Metadata-Version: 2.1
Name: petscdssi
Version: {VERSION}
Summary: Directly self-starting sub-step implicit integrators for petsc4py
Requires-Python: >=3.10
""".encode()


def find_petsc() -> list[str]:
    """Return make's settings for petsc4py's PETSc. pip hides it from this process, so another one looks."""
    hidden = ("PYTHONPATH", "PYTHONNOUSERSITE")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    found = subprocess.run(
        [sys.executable, str(PACKAGE / "_locate.py")], env=environment, capture_output=True, text=True
    )
    if found.returncode:
        sys.exit(
            f"petscdssi needs petsc4py: install that first, or set PETSC_DIR to a PETSc that has it.\n{found.stderr}"
        )
    return found.stdout.splitlines()


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    files = {f"petscdssi/{path.name}": path.read_bytes() for path in sorted(PACKAGE.iterdir()) if path.is_file()}
    with tempfile.TemporaryDirectory() as build:
        library = Path(build, "lib/libpetscdssi.so")
        command = ["make", "-s", f"-j{os.cpu_count() or 1}", "-C", str(ROOT), f"BUILD={build}", *find_petsc()]
        subprocess.run([*command, str(library)], check=True)
        for name in (library.name, "libpetscdssi_python.so"):
            files[f"petscdssi/{name}"] = library.with_name(name).read_bytes()
    tag = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())
    info = f"{NAME}.dist-info"
    files[f"{info}/METADATA"] = METADATA
    files[f"{info}/WHEEL"] = f"Wheel-Version: 1.0\nGenerator: petscdssi\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    record = [
        f"{name},sha256={base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip('=')},{len(data)}\n"
        for name, data in files.items()
    ]
    files[f"{info}/RECORD"] = "".join([*record, f"{info}/RECORD,,\n"]).encode()
    with zipfile.ZipFile(Path(wheel_directory, f"{NAME}-{tag}.whl"), "w", zipfile.ZIP_DEFLATED) as wheel:
        for name, data in files.items():
            wheel.writestr(name, data)
    return f"{NAME}-{tag}.whl"


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    with tarfile.open(Path(sdist_directory, f"{NAME}.tar.gz"), "w:gz") as archive:
        for source in SOURCES:
            archive.add(ROOT / source, f"{NAME}/{source}", filter=lambda x: None if "__pycache__" in x.name else x)
        entry = tarfile.TarInfo(f"{NAME}/PKG-INFO")
        entry.size = len(METADATA)
        archive.addfile(entry, BytesIO(METADATA))
    return f"{NAME}.tar.gz"
