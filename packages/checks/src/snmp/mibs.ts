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
 * Translates between the names and numbers of OIDs. MIB files are searched for definitions rather than parsed: the
 * parser of net-snmp needs complete, valid files in the order of their imports, and vendors' files rarely are.
 */
export class Mibs {
  readonly #oids = new Map<string, string>(Object.entries(ROOTS));
  readonly #names = new Map<string, string>();

  /** Loads the standard MIBs that ship with net-snmp, and those in `folder`. */
  static async load(folder: string | undefined): Promise<Mibs> {
    const standard = join(dirname(createRequire(import.meta.url).resolve('net-snmp')), 'lib', 'mibs');
    const read = async (from: string): Promise<string[]> => {
      const entries = (await readdir(from, { withFileTypes: true })).filter(
        (entry) => !entry.isDirectory() && !entry.name.startsWith('.'),
      );
      const files = await Promise.all(entries.map(({ name }) => readFile(join(from, name))));
      return files.map((bytes) => decodeText(bytes) ?? bytes.toString('latin1'));
    };
    const custom =
      folder === undefined
        ? []
        : await read(folder).catch((error: unknown) =>
            Promise.reject(new StartupError(`cannot read --mibs: ${messageOf(error)}.`)),
          );
    return new Mibs([...(await read(standard)), ...custom]);
  }

  constructor(texts: readonly string[]) {
    // Remove strings, comments and imports, then split after each definition to keep the search linear.
    const statements = texts.flatMap((text) =>
      text
        .replace(/"[^"]*"|--.*?(?:--|$)/gm, ' ')
        .replace(/\bIMPORTS\b[^;]*;/, '')
        .split(/(?<=::=\s{0,99}\{[^{}]{0,999}\})/),
    );
    let pending = statements
      .flatMap((text) => [...text.matchAll(DEFINITION)])
      .map(([, name, path]) => ({ name: name!, path: path!.trim().split(/\s+/) }));
    // A definition may come before its parent's, so repeat until a pass resolves nothing more.
    let countBefore = Infinity;
    while (pending.length < countBefore) {
      countBefore = pending.length;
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

  /** Converts an OID such as `IF-MIB::ifDescr.1` to its numeric form, without a leading dot. */
  resolve(oidText: string): string {
    const [, name, rest = ''] = /^\.?(?:(?:[\w-]+::)?([A-Za-z][\w-]*)\.?)?(.*)$/s.exec(oidText.trim())!;
    if (name !== undefined && !this.#oids.has(name))
      throw new Error(`no MIB has the name ${quote(name)}; put its file into the folder of --mibs`);
    const index = rest.replace(/"([^"]*)"/g, (_, text: string) => [text.length, ...Buffer.from(text)].join('.'));
    const oid = [name && this.#oids.get(name), index].filter(Boolean).join('.');
    if (!/^[0-2](\.\d{1,10})+$/.test(oid)) throw new Error(`${quote(oidText)} is not an OID`);
    return oid;
  }

  /** Replaces the longest known prefix of a numeric OID with its name. Undefined if no prefix is known. */
  nameOf(oid: string): string | undefined {
    for (let end = oid.length; end > 0; end = oid.lastIndexOf('.', end - 1)) {
      const name = this.#names.get(oid.slice(0, end));
      if (name) return name + oid.slice(end);
    }
    return undefined;
  }
}
