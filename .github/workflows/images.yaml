# What needs Docker. Everything else is tested by .ci/run. No image is pushed.
name: Images

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

defaults:
  run:
    # Naming the shell turns on pipefail.
    shell: bash

jobs:
  testcontainers:
    name: Test with ClickHouse in a container
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 24
          cache: npm
      - name: Check for Docker, without which the tests would use chdb
        run: docker info
      - name: Install and build
        run: npm run setup
      - name: Test
        # With CI set, a test would fail for lack of a Debian program that has nothing to do with ClickHouse.
        run: >-
          env -u CI npx vitest run --maxWorkers 1
          test/backup.test.ts
          test/cluster.test.ts
          test/doctor.test.ts
          test/growing.test.ts
          test/large-writes.test.ts
          test/workers.test.ts

  kind:
    name: Build the images, and install the charts on kind
    # This runner comes with Docker, kind, kubectl and Helm.
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - name: Tag the images as the charts expect
        run: echo "VERSION=$(jq -r .version package.json)" >>"$GITHUB_ENV"
      - name: Build both images
        run: |
          docker build -f deploy/Dockerfile -t "tocsin:$VERSION" .
          docker build -f deploy/Dockerfile -t "tocsin-proxy:$VERSION" --target proxy .

      - name: Run standalone, whose NATS and ClickHouse the charts do not use
        run: |
          docker run --detach --name standalone --publish 127.0.0.1:8080:8080 \
            --read-only --cap-drop ALL --tmpfs /tmp --volume standalone:/var/lib/tocsin "tocsin:$VERSION"
          curl --fail --silent --show-error --retry 60 --retry-delay 2 --retry-all-errors http://127.0.0.1:8080/readyz
          curl --fail --silent --show-error --output /dev/null http://127.0.0.1:8080/
          docker stop -t 45 standalone
          test "$(docker wait standalone)" = 0

      - name: Start a cluster that enforces the restricted Pod Security level
        run: |
          kind create cluster --wait 5m
          kind load docker-image "tocsin:$VERSION" "tocsin-proxy:$VERSION"
          kubectl create namespace monitoring
          kubectl label namespace monitoring pod-security.kubernetes.io/enforce=restricted
          kubectl config set-context --current --namespace monitoring
      - name: Install and test Tocsin
        run: |
          helm install tocsin helm/tocsin --values .github/kind-values.yaml --wait --timeout 10m
          helm test tocsin --logs
          kubectl exec tocsin-server-0 -- fping 127.0.0.1
      - name: Install and test a proxy
        run: |
          token=$(kubectl exec tocsin-server-0 -- tocsin enrol berlin)
          echo "::add-mask::$token"
          helm install berlin helm/tocsin-proxy --set-string token="$token" --wait --timeout 5m
          helm test berlin --logs

      - name: Show what went wrong
        if: failure()
        run: |
          set +e
          docker logs standalone
          kubectl get pods,persistentvolumeclaims
          kubectl get events --sort-by .lastTimestamp
          for pod in $(kubectl get pods --output name); do
            kubectl logs "$pod" --all-containers --prefix --ignore-errors --tail 200
          done
