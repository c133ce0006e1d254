import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './programs.ts';

/** Paths from the root of the repository. */
export const PAGES = [
  'README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];

export const readPage = (page) => readFileSync(join(ROOT, page), 'utf8');

const FENCED_BLOCK = /^(?<indent> *)```(?<language>\w*)\n(?<body>[^]*?)^ *```$/gm;

/**
 * The fenced blocks of a page. An HTML comment just before a block says how it is tested:
 *
 * - `not run: REASON`: the block cannot run in a test. Its `tocsin` flags must still exist.
 * - `fails`: the block shows an error, and must exit with a code other than 0.
 * - `output`: the previous block must print these lines. `…` stands for any text.
 */
export function blocksOf(page) {
  const text = readPage(page);
  const blocks = [];
  for (const { index, groups } of text.matchAll(FENCED_BLOCK)) {
    const before = text.slice(0, index);
    const comment = /<!-- ((?:(?!<!--)[^])*?) -->\s*$/.exec(before)?.[1] ?? '';
    const code = groups.body.replace(new RegExp(`^${groups.indent}`, 'gm'), '');
    if (comment === 'output') blocks.at(-1).output = code;
    else
      blocks.push({
        place: `${page}:${before.split('\n').length}`,
        language: groups.language,
        code,
        isSkipped: /^not run: \S/.test(comment),
        mustFail: comment === 'fails',
      });
  }
  return blocks;
}

const proseOf = (page) => readPage(page).replace(FENCED_BLOCK, '');

/** The targets of a page's links and images, without those to other sites. */
export function linksOf(page) {
  const prose = proseOf(page).replace(/`[^`\n]*`/g, 'code');
  const targets = Array.from(prose.matchAll(/\]\(([^)\s]+)\)/g), ([, target]) => target);
  return targets.filter((target) => !/^[a-z]+:/.test(target));
}

/** The anchors that GitHub gives a page's headings. */
export function anchorsOf(page) {
  return Array.from(proseOf(page).matchAll(/^#+ (.*)$/gm), ([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}

/** Each call of `tocsin` in a shell block, as its command and the flags that it is given. */
export function callsIn(code) {
  const unquoted = code
    .replaceAll('\\\n', ' ')
    .replace(/'[^'\n]*'|"[^"\n]*"/g, 'quoted')
    .replace(/(^| )#.*/gm, '');
  const calls = unquoted.matchAll(
    /(?:^ *|[(|;&] *|(?:npx|--|=\S*) |bin\/)tocsin(?:\.js)? ([a-z][a-z-]*)([^|;&)\n]*)/gm,
  );
  return Array.from(calls, ([, command, rest]) => ({ command, flags: rest.match(/(?<= )--?[a-zA-Z][\w-]*/g) ?? [] }));
}
