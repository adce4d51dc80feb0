"""A stand-in for the Pipelines API, whose server needs Kubernetes.

It accepts a request only if it fits the API's definition, as kfp-server-api holds it: the route, the query's
names, and the body's fields and types. A run's parameters must fit the pipeline that was uploaded.
"""

import email
import inspect
import itertools
import json
import re
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import kfp_server_api as api
import yaml
from google.protobuf.json_format import ParseDict
from kfp.pipeline_spec import pipeline_spec_pb2

PLAIN = {"str": (str, int), "datetime": str, "bool": bool, "int": int, "object": object, "dict": dict}


def operations():
    """(method, path pattern, name, query names) of every operation in the definition."""
    for service in (getattr(api, name) for name in dir(api) if name.endswith("ServiceApi")):
        for name, function in vars(service).items():
            if name.endswith("_with_http_info"):
                source = inspect.getsource(function)
                path, method = re.search(r"call_api\(\s*'(.*?)', '(\w+)'", source).groups()
                query = set(re.findall(r"query_params.append\(\('(\w+)'", source))
                short = name.removesuffix("_with_http_info").rpartition("_service_")[2]
                yield method, re.sub(r"\{.*?\}", "([^/:]+)", path), short, query


def check(value, kind):
    if kind.startswith("list["):
        for item in value:
            check(item, kind[5:-1])
    elif (plain := kind.partition("(")[0]) in PLAIN:
        assert isinstance(value, PLAIN[plain]), (value, kind)
    elif hasattr(model := getattr(api, kind), "allowable_values"):
        assert value in model.allowable_values, (value, kind)
    else:
        fields = {wire: model.openapi_types[name] for name, wire in model.attribute_map.items()}
        for name, item in value.items():
            check(item, fields[name])


class Handler(BaseHTTPRequestHandler):
    def respond(self):
        server, url = self.server, urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        query = dict(parse_qsl(url.query))
        server.authorization = self.headers.get("Authorization")
        try:
            name, names, match = next(
                (name, names, match)
                for method, pattern, name, names in server.operations
                if method == self.command and (match := re.fullmatch(pattern, url.path))
            )
            assert set(query) <= names, query
            if name.startswith("upload"):
                head = f"Content-Type: {self.headers['Content-Type']}\r\n\r\n".encode()
                body = email.message_from_bytes(head + body).get_payload(0).get_payload(decode=True)
            if name in server.failing:
                status, answer = 500, {"message": "the database is down"}
            else:
                status, answer = 200, server.handle(name, query, body, *match.groups())
        except Exception as error:
            server.violations.append(f"{self.command} {self.path}: {error!r}")
            status, answer = 400, {"message": repr(error)}
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(answer).encode())

    do_GET = do_POST = do_DELETE = respond

    def log_message(self, *arguments):
        pass


class PipelinesApi(HTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.operations = list(operations())
        self.stored = defaultdict(dict)
        self.violations, self.failing, self.run_state = [], set(), "SUCCEEDED"
        self._ids = map(str, itertools.count(1))
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def all(self, kind):
        return list(self.stored[kind].values())

    def add(self, kind, **fields):
        key = next(self._ids)
        self.stored[kind][key] = fields | {f"{kind}_id": key}
        return self.stored[kind][key]

    def handle(self, operation, query, body, key=None):
        verb, _, kind = operation.partition("_")
        if operation == "get_healthz":
            return {"multi_user": False}
        if verb == "upload":
            return self._upload(kind, query, body)
        if verb == "list":
            return self._list(kind, query, key)
        if verb == "create":
            fields = json.loads(body)
            check(fields, "V2beta1" + kind.title().replace("_", ""))
            if kind != "experiment":
                self._check_run(fields)
                fields |= {"state": self.run_state} if kind == "run" else {"status": fields["mode"] + "D"}
            return self.add(kind, **fields)
        if verb == "delete":
            return self.stored[kind].pop(key) and {}
        if verb == "retry":
            assert self.stored[kind][key]["state"] == "FAILED"
            self.stored[kind][key]["state"] = self.run_state
        elif verb != "get":
            self.stored[kind][key]["status"] = {"enable": "ENABLED", "disable": "DISABLED"}[verb]
        return self.stored[kind][key]

    def _upload(self, kind, query, body):
        spec, platform = yaml.safe_load_all(body)
        ParseDict(spec, pipeline_spec_pb2.PipelineSpec())
        ParseDict(platform, pipeline_spec_pb2.PlatformSpec())
        assert query["name"] not in [each["display_name"] for each in self.all(kind)]
        fields = {"display_name": query["name"], "description": query.get("description")}
        made = self.add(kind, **fields, namespace=query.get("namespace")) if kind == "pipeline" else None
        owner = made or self.stored["pipeline"][query["pipelineid"]]
        version = self.add("pipeline_version", **fields, pipeline_id=owner["pipeline_id"], pipeline_spec=spec)
        return made or version

    def _list(self, plural, query, pipeline_id):
        wanted = {
            "pipeline_id": pipeline_id,
            **{name: query.get(name) for name in ("experiment_id", "namespace")},
        }
        for predicate in json.loads(query.get("filter", "{}")).get("predicates", []):
            wanted[predicate["key"]] = predicate["stringValue"]
        found = [
            each for each in self.all(plural[:-1]) if all(v in (None, each.get(k)) for k, v in wanted.items())
        ]
        found = found[::-1] if query.get("sort_by") == "created_at desc" else found
        # One item a page, so that a caller which reads only the first page is caught.
        start = int(query.get("page_token", 0))
        field = {"recurring_runs": "recurringRuns"}.get(plural, plural)
        page = {field: found[start : start + 1]} if found else {}
        return page | ({"next_page_token": str(start + 1)} if start + 1 < len(found) else {})

    def _check_run(self, run):
        assert run["experiment_id"] in self.stored["experiment"]
        version = self.stored["pipeline_version"][run["pipeline_version_reference"]["pipeline_version_id"]]
        declared = version["pipeline_spec"]["root"]["inputDefinitions"]["parameters"]
        given = run["runtime_config"]["parameters"]
        assert {name for name, each in declared.items() if not each.get("isOptional")} <= set(given)
        for name, value in given.items():
            assert isinstance(
                value,
                {"STRING": str, "BOOLEAN": bool, "LIST": list, "NUMBER_INTEGER": int}[
                    declared[name]["parameterType"]
                ],
            )
