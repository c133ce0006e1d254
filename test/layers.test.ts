import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { ROOT } from './support/programs.ts';

// A package may import only those that come after it.
const PROGRAMS = ['cli', 'server', 'worker', 'proxy'];
const CAPABILITIES = [
  'web',
  'control-plane',
  'installation',
  'testbed',
  'api',
  'auth',
  'cluster',
  'collector',
  'checks',
  'engine',
  'alerting',
  'connectors',
  'import-export',
  'migration',
  'sender',
  'config',
];
const ADAPTERS = [
  'embedded-nats',
  'bus',
  'storage',
  'scripting',
  'api-client',
  'http-client',
  'protocol',
  'service',
  'telemetry',
  'runtime',
];
const PURE = ['expression', 'zmon', 'preprocessing', 'formats', 'macros', 'regex', 'model', 'utils'];
const ORDER = [...PROGRAMS, ...CAPABILITIES, ...ADAPTERS, ...PURE];

const IMPORT =
  /(?:^(?:import|export|\}) [^;]*?from |^import |import\(|meta\.resolve\(|import\.meta\.url\)\()'([^']+)'/gm;

const manifestOf = (folder) => JSON.parse(readFileSync(join(ROOT, folder, 'package.json'), 'utf8'));
const typeScriptIn = (folder) => readdirSync(folder, { recursive: true }).filter((file) => /\.tsx?$/.test(file));

/** Each source file of a package, with the packages and the files that it imports. Imports of types count too. */
function sourcesOf(name) {
  const folder = join(ROOT, 'packages', name, 'src');
  const files = typeScriptIn(folder).filter((file) => !file.includes('.test.'));
  return files.map((file) => {
    const text = readFileSync(join(folder, file), 'utf8');
    const imports = [...text.matchAll(IMPORT)].map(([, path]) => path);
    return {
      file,
      text,
      packages: imports.filter((path) => !/^(\.|node:)/.test(path)).map((path) => /^(@[^/]+\/)?[^/]+/.exec(path)[0]),
      files: imports.filter((path) => path.startsWith('.')).map((path) => join(dirname(file), path)),
    };
  });
}

/** One import cycle among the files, as `a → b → a`, or undefined. */
function findCycle(sources) {
  const importsOf = new Map(sources.map(({ file, files }) => [file, files]));
  const finished = new Set();
  function visit(file, trail) {
    if (trail.includes(file)) return [...trail.slice(trail.indexOf(file)), file].join(' → ');
    if (finished.has(file)) return undefined;
    const cycle = importsOf.get(file)?.reduce((found, next) => found ?? visit(next, [...trail, file]), undefined);
    finished.add(file);
    return cycle;
  }
  return sources.reduce((found, { file }) => found ?? visit(file, []), undefined);
}

/** The names in `{ … } from '<path>'`, for each path that the pattern matches. */
function namesFrom(text, path) {
  const lists = [...text.matchAll(new RegExp(`\\{([^{}]*)\\} from '${path}'`, 'g'))];
  return lists.flatMap(([, list]) => [...list.matchAll(/(?:^|,)\s*(?:type )?(\w+)/g)].map(([, name]) => name));
}

const ALL_CODE = ['test', ...ORDER.map((name) => `packages/${name}/src`)]
  .flatMap((folder) => typeScriptIn(join(ROOT, folder)).map((file) => readFileSync(join(ROOT, folder, file), 'utf8')))
  .join('\n');

test('every package has its layer', () => {
  expect(readdirSync(join(ROOT, 'packages')).sort()).toEqual(ORDER.toSorted());
});

describe.each(ORDER)('%s', (name) => {
  const { description, dependencies = {}, optionalDependencies = {} } = manifestOf(`packages/${name}`);
  const sources = sourcesOf(name);
  const used = [...new Set(sources.flatMap(({ packages }) => packages))];

  test('imports only lower layers, and no program unless it is the cli', () => {
    const lower = ORDER.slice(ORDER.indexOf(name) + 1).filter((other) => name === 'cli' || !PROGRAMS.includes(other));
    const ours = used.filter((other) => other.startsWith('@tocsin/')).map((other) => other.slice('@tocsin/'.length));
    expect(ours.filter((other) => !lower.includes(other))).toEqual([]);
    expect(sources.flatMap(({ files }) => files.filter((file) => file.startsWith('..')))).toEqual([]);
  });

  test('declares exactly the dependencies that it imports', () => {
    expect(used.filter((other) => !(other in optionalDependencies)).sort()).toEqual(Object.keys(dependencies).sort());
  });

  test('has no import cycle', () => {
    expect(findCycle(sources)).toBeUndefined();
  });

  test('exports by name, and only what is imported elsewhere', () => {
    expect(sources.filter(({ text }) => /^export (type )?\*/m.test(text)).map(({ file }) => file)).toEqual([]);
    const exported = namesFrom(sources.find(({ file }) => file === 'index.ts')?.text ?? '', `\\./[^']+`);
    const imported = namesFrom(ALL_CODE, `@tocsin/${name}`);
    expect(exported.filter((symbol) => !imported.includes(symbol))).toEqual([]);
  });

  test('says its job in one line, which the architecture page repeats', () => {
    expect(description).toMatch(/^.{20,120}$/);
    const rows = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8').split('\n');
    expect(rows.find((row) => row.includes(`| \`${name}\` `) && row.includes(description))).toBeDefined();
  });
});

test.each(['server', 'worker', 'proxy'])('%s only wires libraries together: it defines no class', (name) => {
  const withClass = sourcesOf(name).filter(({ text }) => /^(export )?class /m.test(text));
  expect(withClass.map(({ file }) => file)).toEqual([]);
});

test.each(PURE)('%s does no I/O, and reads no clock', (name) => {
  const impure =
    /'node:(fs|net|http|https|dns|child_process|timers|os)|Date\.now|new Date\(\)|performance\.now|setTimeout|process\.|fetch\(/;
  const offenders = sourcesOf(name).filter(({ text }) => impure.test(text));
  expect(offenders.map(({ file }) => file)).toEqual([]);
});

test('an engine thread does not load the NATS client, which would cost each one time and memory', () => {
  const onThread = sourcesOf('engine').filter(({ file }) => file.startsWith('thread/'));
  const offenders = onThread.filter(({ text }) => /^import (?!type )[^;]*from '@tocsin\/bus';/m.test(text));
  expect(offenders.map(({ file }) => file)).toEqual([]);
});

test('the npm package depends on everything that the packages need at run time', () => {
  // The web page is bundled.
  const manifests = ORDER.filter((name) => name !== 'web').map((name) => manifestOf(`packages/${name}`));
  for (const kind of ['dependencies', 'optionalDependencies']) {
    const needed = manifests
      .flatMap((manifest) => Object.entries(manifest[kind] ?? {}))
      .filter(([name]) => !name.startsWith('@tocsin/'));
    expect(manifestOf('.')[kind]).toEqual(Object.fromEntries(needed));
  }
});
