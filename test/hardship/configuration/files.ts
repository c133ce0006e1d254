import { expect } from 'vitest';
import { range } from '../../bench/load.ts';
import { IMPORT_RULES } from '../../support/import-rules.ts';

const ITEMS = 20_000;

function templateFile(name, threshold = 0) {
  const item = (n) => `
        - name: Item ${n}
          type: TRAP
          key: k${n}
          triggers:
            - name: Trigger ${n}
              expression: last(/${name}/k${n})>${threshold}`;
  return `zabbix_export:
  version: '6.0'
  templates:
    - template: ${name}
      groups:
        - name: Large files
      items:${range(ITEMS).map(item).join('')}\n`;
}

const importing = (format, source) => ({ format, source, rules: IMPORT_RULES });
const templateidOf = async (server, host) => (await server.api('template.get', { filter: { host } }))[0]?.templateid;

export const FILES = [
  {
    name: 'importing files of 3,100,000 entries',
    async run(server) {
      const sources = {
        xml: `<zabbix_export>${'<a/>'.repeat(3_100_000)}</zabbix_export>`,
        yaml: `zabbix_export: [${'a,'.repeat(3_100_000)}]`,
      };
      for (const [format, source] of Object.entries(sources))
        await expect(server.api('configuration.import', importing(format, source))).rejects.toThrow(
          /more than 3000000 entries/,
        );
    },
  },
  {
    name: 'importing, comparing and exporting a template of 20,000 items with triggers',
    isLong: true,
    async run(server) {
      await server.api('configuration.import', importing('yaml', templateFile('Imported')));
      const templateid = await templateidOf(server, 'Imported');
      expect(await server.api('trigger.get', { hostids: templateid, countOutput: true })).toBe(String(ITEMS));

      const source = await server.api('configuration.export', { format: 'xml', options: { templates: [templateid] } });
      const changed = source.replace('<name>Item 7</name>', '<name>Seven</name>');
      const { templates } = await server.api('configuration.importcompare', importing('xml', changed));
      expect(templates.updated[0].items.updated.map(({ after }) => after.name)).toEqual(['Seven']);
      await server.api('template.delete', [templateid]);
    },
  },
  {
    name: 'applying, dumping and rolling back a template of 20,000 items with triggers',
    isLong: true,
    async run(server) {
      const { configuration: revision } = await server.api('apiinfo.changes');
      const files = [{ name: 'large.yaml', format: 'yaml', text: templateFile('Applied') }];
      const added = `+ template "Applied" (items: ${ITEMS})`;
      expect((await server.api('configuration.apply', { files })).changes).toContain(added);
      const [templates] = await server.api('configuration.dump');
      expect(templates.text).toContain(`last(/Applied/k${ITEMS - 1})>0`);
      expect((await server.api('configuration.rollback', { revision })).changes).toContain(added.replace('+', '-'));
      expect(await templateidOf(server, 'Applied')).toBeUndefined();
    },
  },
];
