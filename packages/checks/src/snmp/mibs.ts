import { readdir, readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { quote } from '@tocsin/model';
import { messageOf, StartupError } from '@tocsin/runtime';
import { decodeText } from '@tocsin/utils';

const DEFINITION =
  /([a-z][\w-]*)\s+(?:OBJECT\s+IDENTIFIER\s*|(?:OBJECT-TYPE|MODULE-IDENTITY|OBJECT-IDENTITY|NOTIFICATION-TYPE)\s[^{]*?(?:\{[^}]*\}[^{]*?)*?)::=\s*\{([^}]*)\}/g;
const ROOTS = { ccitt: '0', iso: '1', hrSystem: '1.3.6.1.2.1.25.1', ucdavis: '1.3.6.1.4.1.2021' };

/**
 * The names of OIDs. Only names are wanted, so files are searched for definitions rather than parsed: the parser of
 * net-snmp needs them whole, faultless and in the order of their imports, and vendors' files rarely are.
 */
export class Mibs {
  readonly #oids = new Map<string, string>(Object.entries(ROOTS));
  readonly #names = new Map<string, string>();

  /** The standard ones that net-snmp brings, and those in a folder. */
  static async load(folder: string | undefined): Promise<Mibs> {
    const standard = join(dirname(createRequire(import.meta.url).resolve('net-snmp')), 'lib', 'mibs');
    const read = async (from: string): Promise<string[]> => {
      const entries = (await readdir(from, { withFileTypes: true })).filter(
        (each) => !each.isDirectory() && !each.name.startsWith('.'),
      );
      const files = await Promise.all(entries.map(({ name }) => readFile(join(from, name))));
      return files.map((bytes) => decodeText(bytes) ?? bytes.toString('latin1'));
    };
    const own =
      folder === undefined
        ? []
        : await read(folder).catch((error: unknown) =>
            Promise.reject(new StartupError(`cannot read --mibs: ${messageOf(error)}.`)),
          );
    return new Mibs([...(await read(standard)), ...own]);
  }

  constructor(texts: readonly string[]) {
    const bare = texts.flatMap((text) =>
      text
        .replace(/"[^"]*"|--.*?(?:--|$)/gm, ' ')
        .replace(/\bIMPORTS\b[^;]*;/, '')
        .split(/(?<=::=\s{0,99}\{[^{}]{0,999}\})/),
    );
    let pending = bare
      .flatMap((text) => [...text.matchAll(DEFINITION)])
      .map(([, name, path]) => ({ name: name!, path: path!.trim().split(/\s+/) }));
    for (let before = Infinity; pending.length < before;) {
      before = pending.length;
      pending = pending.filter(({ name, path: [parent, ...steps] }) => {
        const base = /^\d+$/.test(parent!) ? parent : this.#oids.get(parent!.replace(/\(\d+\)$/, ''));
        if (base === undefined) return true;
        const oid = [base, ...steps.map((step) => /(\d+)\)?$/.exec(step)?.[1])].join('.');
        this.#oids.set(name, oid);
        this.#names.set(oid, name);
        return false;
      });
    }
  }

  /** The numbers of an OID such as `IF-MIB::ifDescr.1`, without a leading dot. */
  resolve(written: string): string {
    const [, name, rest = ''] = /^\.?(?:(?:[\w-]+::)?([A-Za-z][\w-]*)\.?)?(.*)$/s.exec(written.trim())!;
    if (name !== undefined && !this.#oids.has(name))
      throw new Error(`no MIB has the name ${quote(name)}; put its file into the folder of --mibs`);
    const index = rest.replace(/"([^"]*)"/g, (_, text: string) => [text.length, ...Buffer.from(text)].join('.'));
    const oid = [name && this.#oids.get(name), index].filter(Boolean).join('.');
    if (!/^[0-2](\.\d{1,10})+$/.test(oid)) throw new Error(`${quote(written)} is not an OID`);
    return oid;
  }

  /** Undefined if no part of it has a name. */
  nameOf(oid: string): string | undefined {
    for (let end = oid.length; end > 0; end = oid.lastIndexOf('.', end - 1)) {
      const name = this.#names.get(oid.slice(0, end));
      if (name) return name + oid.slice(end);
    }
    return undefined;
  }
}
