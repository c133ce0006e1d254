import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { InvalidInput } from '@tocsin/model';
import { decodeFile, formatOf, type SourceFile } from '../tree/read.ts';
import type { ApplyRequest } from './apply.ts';
import { variablesIn } from './variables.ts';

const MAX_FILE_BYTES = 32 * 1024 * 1024;

/** Names that begin with a dot are skipped, as a folder that Kubernetes mounts holds every file twice. */
async function filesUnder(path: string): Promise<string[]> {
  if (!(await stat(path)).isDirectory()) return [path];
  const names = (await readdir(path)).filter((name) => !name.startsWith('.')).sort();
  return (await Promise.all(names.map((name) => filesUnder(join(path, name))))).flat().filter(formatOf);
}

async function readSourceFile(name: string): Promise<SourceFile> {
  const format = formatOf(name);
  if (!format) throw new InvalidInput(`${name} must end in .yaml, .yml, .xml or .json`);
  if ((await stat(name)).size > MAX_FILE_BYTES)
    throw new InvalidInput(`${name} is larger than ${MAX_FILE_BYTES} bytes`);
  return { name, format, text: decodeFile(name, await readFile(name)) };
}

/**
 * Files of comments are skipped. An empty file is still refused: it may be truncated, and pruning would delete objects.
 */
const isCommentedOut = ({ format, text }: SourceFile): boolean =>
  format === 'yaml' && text.includes('#') && text.split(/[\r\n]/).every((line) => /^\s*(#|$)/.test(line));

/** Reads the files at and under the paths, and the environment variables that they refer to. */
export async function gatherFiles(
  paths: readonly string[],
  environment: NodeJS.ProcessEnv,
): Promise<Pick<ApplyRequest, 'files' | 'environment'>> {
  try {
    const names = [...new Set((await Promise.all(paths.map(filesUnder))).flat())];
    if (names.length === 0) throw new InvalidInput(`there is no YAML, XML or JSON file in ${paths.join(', ')}`);
    const files = (await Promise.all(names.map(readSourceFile))).filter((file) => !isCommentedOut(file));
    const used = files.flatMap(({ text }) => variablesIn(text)).filter((name) => environment[name] !== undefined);
    return { files, environment: Object.fromEntries(used.map((name) => [name, environment[name]!])) };
  } catch (error) {
    const { code, path } = error as NodeJS.ErrnoException;
    throw code
      ? new InvalidInput(`cannot read ${path}: ${code === 'ENOENT' ? 'there is no such file or folder' : code}`)
      : error;
  }
}
