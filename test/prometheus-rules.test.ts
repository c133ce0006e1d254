import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { findOne, HELM, NAMESPACE, render } from './support/helm.ts';
import { cleanUp, findProgram, ROOT, run, temporaryFolder } from './support/programs.ts';

const PROMTOOL = findProgram('promtool');
const CHART = join(ROOT, 'helm/tocsin');
const CASES = join(CHART, 'alerts.test.yaml');

const load = (path) => parse(readFileSync(path, 'utf8'));
const alertsIn = ({ groups }) => groups.flatMap(({ rules }) => rules.map(({ alert }) => alert));

function fileOf(content) {
  const path = join(temporaryFolder(), 'file.yaml');
  writeFileSync(path, stringify(content));
  return path;
}

async function expectAccepted(...args) {
  const { code, stdout, stderr } = await run(PROMTOOL, args);
  expect(code, stdout + stderr).toBe(0);
}

afterAll(cleanUp);

test('every alert has a case in which it fires, and one in which it does not', () => {
  const { rule_files, tests } = load(CASES);
  const alerts = new Set(rule_files.flatMap((path) => alertsIn(load(join(CHART, path)))));
  const cases = tests.flatMap(({ alert_rule_test }) => alert_rule_test);
  const testedAlerts = (fires) =>
    cases.filter((testCase) => 'exp_alerts' in testCase === fires).map(({ alertname }) => alertname);
  expect([new Set(testedAlerts(true)), new Set(testedAlerts(false))]).toEqual([alerts, alerts]);
});

describe.skipIf(!PROMTOOL)('promtool', () => {
  test('passes the cases', () => expectAccepted('test', 'rules', CASES));

  test("parses the dashboard's queries", async () => {
    const { panels } = load(join(ROOT, 'deploy/grafana-dashboard.json'));
    const queries = panels.flatMap(({ targets }) => targets.map(({ expr }) => expr));
    const rules = queries.map((expr, index) => ({
      record: `query_${index}`,
      expr: expr.replaceAll('$__rate_interval', '1m'),
    }));
    await expectAccepted('check', 'rules', fileOf({ groups: [{ name: 'dashboard', rules }] }));
  });
});

describe.skipIf(!PROMTOOL || !HELM)('as a chart renders them', () => {
  const prometheusRule = { enabled: true };

  test("the rules pass the same cases, and ignore another namespace's series", async () => {
    const { spec } = findOne(await render('tocsin', { prometheusRule }), 'PrometheusRule');
    const cases = load(CASES);
    for (const testCase of cases.tests) {
      testCase.input_series = [NAMESPACE, 'elsewhere'].flatMap((namespace) =>
        testCase.input_series.map(({ series, values }) => ({
          series: series.replace('{', `{namespace="${namespace}", `),
          values,
        })),
      );
      for (const { exp_labels } of testCase.alert_rule_test.flatMap(({ exp_alerts = [] }) => exp_alerts))
        exp_labels.namespace = NAMESPACE;
    }
    await expectAccepted('test', 'rules', fileOf({ ...cases, rule_files: [fileOf(spec)] }));
  });

  test("a proxy's rules are those of a service, on its own job", async () => {
    const values = { token: 't', prometheusRule, serviceMonitor: { enabled: true } };
    const objects = await render('tocsin-proxy', values, { release: 'oslo' });
    const { spec } = findOne(objects, 'PrometheusRule');
    const { jobLabel } = findOne(objects, 'ServiceMonitor').spec;
    const job = findOne(objects, 'Service', 'oslo-tocsin-proxy').metadata.labels[jobLabel];
    const expressions = spec.groups.flatMap(({ rules }) => rules.map(({ expr }) => expr));
    expect(alertsIn(spec)).toEqual(alertsIn(load(join(CHART, 'charts/common/files/service-alerts.yaml'))));
    expect(new Set(expressions.join().match(/job="[^"]*"/g))).toEqual(new Set([`job="${job}"`]));
    await expectAccepted('check', 'rules', fileOf(spec));
  });

  test("KEDA's query adds up this release's workers alone", async () => {
    const autoscaling = { enabled: true, kind: 'keda', prometheusUrl: 'http://prometheus:9090' };
    const { query } = findOne(await render('tocsin', { worker: { autoscaling } }), 'ScaledObject').spec.triggers[0]
      .metadata;
    const input_series = [
      [NAMESPACE, 'tocsin-worker', '0.5'],
      [NAMESPACE, 'tocsin-worker', '0.75'],
      [NAMESPACE, 'tocsin-server', '1'],
      ['elsewhere', 'tocsin-worker', '1'],
    ].map(([namespace, service, values], pod) => ({
      series: `tocsin_engine_busy_ratio{namespace="${namespace}", service="${service}", pod="${pod}"}`,
      values,
    }));
    const promql_expr_test = [{ expr: query, eval_time: '0m', exp_samples: [{ labels: '{}', value: 1.25 }] }];
    await expectAccepted('test', 'rules', fileOf({ tests: [{ interval: '1m', input_series, promql_expr_test }] }));
  });
});
