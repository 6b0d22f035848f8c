"""Runs guest_test.py under QEMU, with a Debian kernel and this machine's programs, which the guest only reads.

    apt-get install qemu-system-x86 busybox-static cpio can-utils iproute2
    apt-get download linux-image-VERSION-amd64 && dpkg-deb -x linux-image-*.deb kernel
    CARHOST_TEST_KERNEL=$PWD/kernel ctest --test-dir build -R vehicles-guest --output-on-failure
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from hosts import BUILD

HERE = Path(__file__).resolve().parent
SKIPPED = 77
PASSED = "the guest's tests passed"
# With all that they need.
MODULES = ("virtio virtio_ring virtio_pci_legacy_dev virtio_pci_modern_dev virtio_pci netfs fscache 9pnet "
           "9pnet_virtio 9p can can-raw can-dev vcan vsock vmw_vsock_virtio_transport_common vsock_loopback").split()
SHARED = [Path("/usr"), Path("/etc/alternatives"), BUILD.resolve(), HERE]


def init_script() -> str:
    mounts = "\n".join(
        f"/busybox mkdir -p {folder} && /busybox mount -t 9p -o trans=virtio,ro,cache=loose,msize=512000 s{i} {folder}"
        for i, folder in enumerate(shlex.quote(str(path)) for path in SHARED))
    return f"""#!/busybox sh
/busybox mkdir -p /proc /dev /tmp
/busybox mount -t proc proc /proc
/busybox mount -t devtmpfs dev /dev
/busybox depmod
for module in {' '.join(MODULES)}; do /busybox modprobe $module; done
{mounts}
/busybox rm -r /lib
for folder in bin sbin lib lib64; do /busybox ln -s usr/$folder /$folder; done
export PATH=/usr/bin:/usr/sbin CARHOST_TEST_PATIENCE=120 CARHOST_BUILD={shlex.quote(str(BUILD.resolve()))}
uname -sr
python3 -B {shlex.quote(str(HERE / 'guest_test.py'))} && echo "{PASSED}"
/busybox poweroff -f
"""


def write_initramfs(kernel: Path, folder: Path) -> Path:
    root = folder / "root"
    modules = max(kernel.glob("lib/modules/*"))
    copies = root / modules.relative_to(kernel)
    copies.mkdir(parents=True)
    shutil.copy("/bin/busybox", root)
    for module in modules.rglob("*.ko"):
        if module.stem in MODULES:
            shutil.copy(module, copies)
    (root / "init").write_text(init_script())
    (root / "init").chmod(0o755)
    names = "\n".join(str(path.relative_to(root)) for path in sorted(root.rglob("*")))
    archive = subprocess.run(["cpio", "--quiet", "-o", "-H", "newc"], cwd=root, check=True, stdout=subprocess.PIPE,
                             input=names.encode())
    (folder / "initramfs").write_bytes(archive.stdout)
    return folder / "initramfs"


def main() -> int:
    if not os.environ.get("CARHOST_TEST_KERNEL"):
        print(f"skipped: SocketCAN and vsock need a kernel with vcan, and CARHOST_TEST_KERNEL is not set.\n{__doc__}")
        return SKIPPED
    kernel = Path(os.environ["CARHOST_TEST_KERNEL"])
    images = sorted(kernel.glob("boot/vmlinuz-*"))
    missing = [tool for tool in ("qemu-system-x86_64", "busybox", "cpio", "cansend", "ip") if not shutil.which(tool)]
    if missing or not images:
        sys.exit(f"Not found: {', '.join(missing) or kernel / 'boot/vmlinuz-*'}\n{__doc__}")
    with tempfile.TemporaryDirectory() as folder:
        command = ["qemu-system-x86_64", "-m", "1024", "-nographic", "-no-reboot", "-nic", "none",
                   "-kernel", str(images[-1]), "-initrd", str(write_initramfs(kernel, Path(folder))),
                   "-append", "console=ttyS0 quiet panic=-1 carhost.guest"]
        for i, path in enumerate(SHARED):
            command += ["-virtfs", f"local,path={path},mount_tag=s{i},security_model=none,readonly=on"]
        console = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True,
                                 errors="replace", timeout=1200).stdout
    print(console)
    return 0 if PASSED in console else 1


if __name__ == "__main__":
    sys.exit(main())
