import { dirname, resolve } from 'node:path';
import { ageOf } from '@tocsin/alerting';
import { ConfigStore, createDefaultRegexps } from '@tocsin/config';
import {
  Declaration,
  Diagnostics,
  FaultyFiles,
  type Fields,
  gatherFiles,
  isFields,
  readTree,
} from '@tocsin/import-export';
import {
  EventSource,
  InvalidInput,
  ItemType,
  type MonitoringEvent,
  parseInput,
  type Path,
  quote,
  SEVERITY_NAMES,
} from '@tocsin/model';
import { TestHarness } from './harness.ts';
import { type Expectation, type Scenario, testFile } from './suite.ts';

export interface TestResult {
  readonly name: string;
  /** None if it has passed. */
  readonly failures: readonly string[];
}

/** Throws if the file, or a template that it names, is at fault. */
export async function runTestFile(path: string): Promise<TestResult[]> {
  const [root] = readTree((await gatherFiles([path], {})).files[0]!);
  const placed = <T>(work: () => T, base: Path = []): T => {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof InvalidInput)) throw error;
      const findings = new Diagnostics();
      for (const fault of [error, ...error.others])
        findings.error(...placeOf(root!, [...base, ...fault.path]), fault.message);
      throw new FaultyFiles(findings.errors);
    }
  };
  const { templates, tests, ...shared } = placed(() => parseInput(testFile, root));
  const files =
    templates.length > 0
      ? await gatherFiles(
          templates.map((each) => resolve(dirname(path), each)),
          process.env,
        )
      : { files: [], environment: {} };
  const base = new ConfigStore();
  base.edit(createDefaultRegexps);
  base.edit((transaction) => new Declaration({ ...files, source: 'test', prune: false }).apply(transaction));

  const results: TestResult[] = [];
  for (const [place, own] of tests.entries()) {
    const config = new ConfigStore();
    config.restore(base.snapshot());
    const scenario = {
      ...shared,
      ...own,
      macros: { ...shared.macros, ...own.macros },
      items: { ...shared.items, ...own.items },
      triggers: [...own.triggers, ...shared.triggers],
    };
    const rig = placed(() => new TestHarness(config, scenario), ['tests', place]);
    const failures = await failuresOf(rig, scenario).catch((error: unknown) =>
      error instanceof InvalidInput ? [error.message] : Promise.reject(error),
    );
    results.push({ name: own.name, failures });
  }
  return results;
}

/** The innermost mapping on a path, and the tag that the path takes there. */
function placeOf(root: Fields, path: Path): [node: Fields, tag: string | undefined] {
  let [place, node]: [ReturnType<typeof placeOf>, unknown] = [[root, undefined], root];
  for (const step of path) {
    if (isFields(node)) place = [node, String(step)];
    node = (node as Record<PropertyKey, unknown> | undefined)?.[step];
  }
  return isFields(node) ? [node, undefined] : place;
}

async function failuresOf(rig: TestHarness, { expect }: Scenario): Promise<string[]> {
  const failures: string[] = [];
  for (const expectation of expect.toSorted((a, b) => a.at - b.at)) {
    await rig.runUntil(expectation.at);
    const found = [...wrongProblems(rig, expectation), ...wrongStates(rig, expectation)];
    for (const [key, wanted] of Object.entries(expectation.values)) {
      const value = await rig.lastValue(key);
      if (value !== wanted && !(value && Number(value) === Number(wanted)))
        found.push(
          `${key} should be ${quote(wanted)}, and ${value === undefined ? 'has no value' : `is ${quote(value)}`}`,
        );
    }
    failures.push(...found.map((each) => `at ${ageOf(expectation.at)}: ${each}`));
  }
  return failures;
}

function wrongProblems(
  { status, start, config: { tables } }: TestHarness,
  { problems: wanted }: Expectation,
): string[] {
  if (!wanted) return [];
  const open = [...status.problems.values()].filter(({ source }) => source === EventSource.trigger);
  const missing = wanted.filter(({ name, severity, tags }) => {
    const fits = (each: MonitoringEvent): boolean =>
      each.name === name &&
      each.severity === (severity ?? each.severity) &&
      Object.entries(tags).every(([tag, value]) => each.tags.some((own) => own.tag === tag && own.value === value));
    return !open.some(fits) || !open.splice(open.findIndex(fits), 1);
  });
  const unknown = [...status.ledgers.triggers]
    .filter(([, { error }]) => error !== '')
    .map(([id, { error }]) => `the trigger ${quote(tables.trigger.field(id, 'description'))} is unknown: ${error}`);
  return [
    ...missing.map(
      ({ name, severity, tags }) =>
        `missing problem ${quote(name)}${severity === undefined ? '' : ` (${SEVERITY_NAMES[severity]})`}${Object.keys(tags).length > 0 ? ` with the tags ${JSON.stringify(tags)}` : ''}`,
    ),
    ...open.map(({ name, severity, clock, evidence }) =>
      [
        `unexpected problem ${quote(name)} (${SEVERITY_NAMES[severity]}), open since ${ageOf(clock - start)}`,
        ...(evidence?.functions ?? []).map((each) => `    ${each.function} = ${each.value || each.error}`),
      ].join('\n'),
    ),
    ...(missing.length > 0 ? unknown.slice(0, 5) : []),
  ];
}

function wrongStates(rig: TestHarness, { unsupported }: Expectation): string[] {
  const [errors, { item }] = [rig.status.ledgers.itemErrors, rig.config.tables];
  // A formula fails until all its operands have values, and a test rarely gives them all.
  const broken = [...errors].filter(
    ([id]) =>
      item.has(id) && item.field(id, 'type') !== ItemType.calculated && !unsupported.includes(item.field(id, 'key_')),
  );
  return [
    ...unsupported.filter((key) => !errors.has(rig.itemid(key))).map((key) => `${key} should be unsupported`),
    ...broken.map(([id, error]) => `${item.field(id, 'key_')} is unsupported: ${error}`),
  ];
}
