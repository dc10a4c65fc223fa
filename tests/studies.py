"""Small made-up cBioPortal studies, and a loopback server for them."""

import io
import tarfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from threading import Thread

EXPRESSION = (
    "Hugo_Symbol\tEntrez_Gene_Id\t001\t002\t003\nESR1\t2099\t1.5\t2\tNA\nPGR\t5241\t3\t4\t5\nAR\t367\t6\t7\t8\n"
)
SAMPLES = (
    "#Patient\tSample\tPrimary Tumor Pathologic Spread\n#Who\tWhat\tStage\n#STRING\tSTRING\tSTRING\n#1\t1\t1\n"
    "PATIENT_ID\tSAMPLE_ID\tSPREAD\n07\t003\tT4a\n07\t001\tT2\n08\t002\t[Not Available]\n"
)
PATIENTS = (
    "#Patient\tNodes\tNote\n#Who\tCount\tText\n#STRING\tNUMBER\tSTRING\n#1\t1\t1\n"
    "PATIENT_ID\tLYMPH_NODES_EXAMINED_POSITIVE\tNOTE\n08\t3\tNone\n07\t0\tbed #4\n"
)


def profile(filename, stable_id="mrna", datatype="CONTINUOUS", study="made_up"):
    return (
        f"cancer_study_identifier: {study}\ngenetic_alteration_type: MRNA_EXPRESSION\ndatatype: {datatype}\n"
        f"stable_id: {stable_id}\nprofile_description: ratio: logged\ndata_filename: {filename}\n"
    )


def study_files(study="made_up", **changes):
    """The files by name. A change replaces a file, or removes it if it is None."""
    files = {
        "meta_x": profile("x.txt", study=study),
        "meta_s": "genetic_alteration_type: CLINICAL\ndatatype: SAMPLE_ATTRIBUTES\ndata_filename: s.txt\n",
        "meta_p": "genetic_alteration_type: CLINICAL\ndatatype: PATIENT_ATTRIBUTES\ndata_filename: p.txt\n",
        "x": EXPRESSION,
        "s": SAMPLES,
        "p": PATIENTS,
    } | changes
    return {
        f"{name}.txt": text.encode() if isinstance(text, str) else text
        for name, text in files.items()
        if text is not None
    }


def write_study(**changes):
    folder = Path("study")
    folder.mkdir(exist_ok=True)
    for name, content in study_files(**changes).items():
        (folder / name).write_bytes(content)
    return folder


def archive(files, prefix="study/"):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as tar:
        for name, content in files.items():
            info = tarfile.TarInfo(prefix + name)
            info.size = len(content)
            tar.addfile(info, io.BytesIO(content))
    return buffer.getvalue()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        study = self.path.strip("/").removesuffix(".tar.gz")
        if study == "absent":
            return self.send_error(404)
        body = b"<!DOCTYPE html><p>Moved</p>" if study == "page" else archive(study_files(study))
        self.send_response(200)
        if study != "cut_silently":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: -len(body) // 4] if study.startswith("cut") else body)
        return None

    def log_message(self, *_):
        pass


class Portal(HTTPServer):
    """Serves a study under any id, except those that name a way to fail."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url, self.requests = f"http://127.0.0.1:{self.server_port}", []
        Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
