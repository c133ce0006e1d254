import { run, TOCSIN } from './programs.ts';

async function helpText(...args) {
  const { code, stdout, stderr } = await run(process.execPath, [TOCSIN, ...args, '--help']);
  if (code !== 0) throw new Error(stderr);
  return stdout;
}

/** The rows under the headings that match, as `[term, description]`, with wrapped lines joined. */
function rowsOf(help, heading) {
  const sections = help.split(/\n\n(?=\S)/).filter((section) => heading.test(section.split('\n')[0]));
  const lines = sections.flatMap((section) =>
    section
      .replace(/\n {4,}/g, '  ')
      .split('\n')
      .slice(1),
  );
  return lines.filter(Boolean).map((line) => {
    const [term, ...description] = line.trim().split(/ {2,}/);
    return [term, description.join(' ')];
  });
}

function flagOf([usage, text]) {
  const [, description, notes = ''] = /^(.*?)(?: \(((?:default|env|preset): .*)\))?$/.exec(text);
  const note = (name) => new RegExp(`${name}: (.*?)(?:, (?:env|preset): |$)`).exec(notes)?.[1];
  const names = usage.match(/(?<=^| )--?[\w-]+/g);
  return { usage, names, description, fallback: note('default'), preset: note('preset'), variable: note('env') };
}

/** Every command, as its `--help` describes it. */
export async function readCommands() {
  const rows = rowsOf(await helpText(), /^(?!Usage|Options|Examples).*:$/);
  const names = rows.map(([usage]) => usage.split(' ')[0]).filter((name) => name !== 'help');
  return Promise.all(
    names.map(async (name) => {
      const help = await helpText(name);
      const [usage, description] = help.split('\n\n').map((part) => part.replaceAll('\n', ' '));
      const [reference, examples = ''] = help.split('\nExamples:\n');
      return {
        name,
        usage: usage.replace('Usage: ', ''),
        description,
        flags: rowsOf(reference, /:$/)
          .filter(([term]) => term.startsWith('-'))
          .map(flagOf),
        examples: examples.match(/(?<=^ {2})\S.*/gm) ?? [],
      };
    }),
  );
}
