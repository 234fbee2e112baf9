# Whatever is missing is fetched into .tools/, without root.

TOOLS := $(CURDIR)/.tools
TARGET := $(or $(CARGO_TARGET_DIR),target)
RELEASE := $(TARGET)/release
Z3_LIBRARY := libz3.$(if $(filter Darwin,$(shell uname -s)),dylib,so)
# `make demo SYSTEM_Z3=` acts as if none were installed.
SYSTEM_Z3 ?= $(shell tools/system-z3)
DEMO_FETCHES_Z3 := $(if $(INTERLOCK_Z3)$(SYSTEM_Z3),,yes)

BENCH ?=
PYTHON ?= python3
SCRIPTS := PYTHONPATH="$(TOOLS)/scripts:$(TOOLS)/cardiac:$(CURDIR)/benches" $(PYTHON)
# A benchmark by itself fetches only its own peers.
BENCH_PEERS := $(if $(filter proxy%,$(or $(BENCH),proxy)),nginx wrk) \
	$(if $(filter engine,$(or $(BENCH),engine)),rtlola) \
	$(if $(filter ecg robustness discriminators,$(or $(BENCH),ecg)),cardiac) \
	$(if $(filter cluster,$(or $(BENCH),cluster)),nats)

KILLS ?= 100
FAULT_ROUNDS ?= 10
SEEDS ?= 0..100000

# What `deb` and `install-test` pack in place of a new release build.
BINARY ?=
WAYS ?= path git deb

.PHONY: demo test simulate plant-bugs kill-test cluster-test fuzz bench endurance screenshots lint
.PHONY: deb install-test sbom licences

demo: $(if $(DEMO_FETCHES_Z3),.tools/z3/fetched)
	cargo build --release --locked
ifdef DEMO_FETCHES_Z3
	ln -sf "$(TOOLS)/z3/$(Z3_LIBRARY)" "$(RELEASE)/$(Z3_LIBRARY)"
endif
	"$(RELEASE)/interlock" demo --once

# The second run picks its packages with a runner: `-p` would change features and build again.
test: export INTERLOCK_PYTHON := $(TOOLS)/peers/python
test: export INTERLOCK_CARDIAC := $(TOOLS)/cardiac/python
test: export INTERLOCK_NODE := $(TOOLS)/node/node
test: export INTERLOCK_PROMTOOL := $(TOOLS)/promtool/promtool
test: export INTERLOCK_ALERTMANAGER := $(TOOLS)/alertmanager/alertmanager
test: export INTERLOCK_CHROMIUM := $(TOOLS)/chromium/chromium
test: export INTERLOCK_NATS := $(TOOLS)/nats/nats-server
test: $(patsubst %,.tools/%/fetched,z3 nats peers cardiac node promtool alertmanager chromium)
	INTERLOCK_Z3="$(TOOLS)/z3/$(Z3_LIBRARY)" cargo test --workspace --locked
ifneq ($(SYSTEM_Z3),)
	INTERLOCK_Z3="$(SYSTEM_Z3)" cargo test --workspace --locked --tests \
		--config "target.'cfg(all())'.runner = ['$(CURDIR)/tools/run-if-uses-z3']"
endif

simulate: .tools/z3/fetched
	INTERLOCK_Z3="$(TOOLS)/z3/$(Z3_LIBRARY)" INTERLOCK_SEEDS=$(SEEDS) \
		cargo test --release --locked -p interlock-proxy --lib simulation::under -- --nocapture

plant-bugs: .tools/z3/fetched
	INTERLOCK_Z3="$(TOOLS)/z3/$(Z3_LIBRARY)" tools/plant_bugs.py

kill-test: .tools/z3/fetched
	INTERLOCK_Z3="$(TOOLS)/z3/$(Z3_LIBRARY)" INTERLOCK_KILLS=$(KILLS) \
		cargo test --workspace --locked --test end_to_end -- --nocapture faults::kills

cluster-test: .tools/z3/fetched .tools/nats/fetched
	INTERLOCK_Z3="$(TOOLS)/z3/$(Z3_LIBRARY)" INTERLOCK_NATS="$(TOOLS)/nats/nats-server" INTERLOCK_FAULT_ROUNDS=$(FAULT_ROUNDS) \
		cargo test --workspace --locked --test end_to_end -- --nocapture cluster::faults

fuzz: .tools/z3/fetched
	INTERLOCK_Z3="$(TOOLS)/z3/$(Z3_LIBRARY)" $(MAKE) -C fuzz fuzz

endurance: .tools/z3/fetched
	INTERLOCK_Z3="$(TOOLS)/z3/$(Z3_LIBRARY)" cargo bench --locked --bench endurance

bench: $(patsubst %,.tools/%/fetched,z3 scripts $(BENCH_PEERS))
	cargo build --release --locked
	INTERLOCK_Z3="$(TOOLS)/z3/$(Z3_LIBRARY)" INTERLOCK_NATS="$(TOOLS)/nats/nats-server" $(SCRIPTS) -m speed $(BENCH)

screenshots: $(patsubst %,.tools/%/fetched,z3 node chromium)
	cargo build --release --locked
	INTERLOCK_Z3="$(TOOLS)/z3/$(Z3_LIBRARY)" INTERLOCK_CHROMIUM="$(TOOLS)/chromium/chromium" \
		.tools/node/node tests/peers/screenshots.js "$(RELEASE)/interlock" target/screenshots

deb:
	$(if $(BINARY),,cargo build --release --locked)
	PYTHON="$(PYTHON)" packaging/build-deb "$(or $(BINARY),$(RELEASE)/interlock)" "$(TARGET)/deb"

install-test:
	PYTHON="$(PYTHON)" BINARY="$(BINARY)" packaging/install-test $(WAYS)

sbom: licences
	mkdir -p "$(TARGET)"
	$(PYTHON) tools/sbom.py cyclonedx >"$(TARGET)/interlock.cdx.json"

licences:
	$(PYTHON) -m doctest tools/sbom.py
	$(PYTHON) tools/sbom.py check

lint: licences $(patsubst %,.tools/%/fetched,ruff scripts eslint)
	cargo fmt --all --check
	cargo fmt --manifest-path fuzz/Cargo.toml --check
	cargo clippy --workspace --all-targets --locked -- --deny warnings
	.tools/ruff/bin/ruff check
	.tools/ruff/bin/ruff format --check
	PYTHONPATH="$(TOOLS)/scripts" $(PYTHON) -m mypy --strict benches tools
	.tools/eslint/node .tools/eslint/node_modules/eslint/bin/eslint.js --max-warnings 0
	.tools/eslint/node .tools/eslint/node_modules/typescript/bin/tsc -p handler-service/console/web

.tools/peers/fetched: tools/requirements/spot.txt
.tools/node/fetched: tools/requirements/node/package-lock.json

.tools/eslint/fetched: tools/requirements/eslint/package-lock.json tools/fetch
	tools/fetch eslint
	@touch $@

.tools/%/fetched: tools/requirements/%.txt tools/fetch
	tools/fetch $*
	@touch $@
