import { decodeText } from '@tocsin/utils';
import { type ReactNode, useEffect, useState } from 'react';
import { call } from '../data/api.ts';
import { useTask } from '../data/query.ts';
import { Card, Empty, Failure, Page } from '../parts/page.tsx';
import { Link } from '../parts/router.tsx';

interface Preview {
  readonly isChange: boolean;
  readonly changes: readonly string[];
  readonly warnings: readonly string[];
}

const WHOLES = ['host_groups', 'template_groups', 'templates', 'hosts', 'mediaTypes'];
const PARTS = [
  'items',
  'triggers',
  'discoveryRules',
  'graphs',
  'httptests',
  'valueMaps',
  'templateDashboards',
  'templateLinkage',
];

async function paramsFor(file: File, deleteMissing: boolean): Promise<object> {
  const format = /\.(xml|json|ya?ml)$/i.exec(file.name)?.[1]!.toLowerCase().replace('yml', 'yaml');
  if (!format) throw new Error(`${file.name} must end in .yaml, .xml or .json.`);
  const bytes = new Uint8Array(await file.arrayBuffer());
  const declared = /^\s*<\?xml[^>]*encoding=["'](?!utf)([\w-]+)/i.exec(
    new TextDecoder().decode(bytes.subarray(0, 200)),
  )?.[1];
  const source = declared ? new TextDecoder(declared).decode(bytes) : decodeText(bytes);
  if (source === undefined) throw new Error(`${file.name} is not UTF-8 or UTF-16 text. Save it as UTF-8.`);
  const rule = { createMissing: true, updateExisting: true };
  return {
    format,
    source,
    rules: Object.fromEntries([
      ...WHOLES.map((name) => [name, rule]),
      ...PARTS.map((name) => [name, { ...rule, deleteMissing }]),
    ]),
  };
}

export function ImportPage(): ReactNode {
  const [[file, setFile], [prunes, setPrunes], preview, task] = [
    useState<File>(),
    useState(false),
    useTask<Preview>(),
    useTask<File>(),
  ];
  useEffect(
    () => file && preview.run(async () => call('configuration.preview', await paramsFor(file, prunes))),
    [file, prunes],
  );
  const importFile = async (): Promise<File> => (
    await call('configuration.import', await paramsFor(file!, prunes)),
    file!
  );
  const { isChange, changes: diff = [], warnings = [] } = preview.data ?? {};
  return (
    <Page title="Import">
      <label
        className="drop"
        onDragOver={(event) => event.preventDefault()}
        onDrop={(event) => (event.preventDefault(), setFile(event.dataTransfer.files[0]))}
      >
        <strong>{file?.name ?? 'Drop an export of Zabbix here, or choose one'}</strong>
        <small>
          Templates, hosts or media types, in YAML, XML or JSON, from version 2.0 to 7.4. Nothing changes until you have
          seen the difference.
        </small>
        <input type="file" accept=".yaml,.yml,.xml,.json" onChange={({ target }) => setFile(target.files?.[0])} />
      </label>
      <p>
        <label className="check">
          <input type="checkbox" checked={prunes} onChange={({ target }) => setPrunes(target.checked)} />
          Delete the items, triggers and graphs that the file no longer has
        </label>
      </p>
      <Failure error={preview.error ?? task.error} />
      {file && task.data === file ? (
        <p className="advice calm" role="status">
          It is imported. <Link to="/config/hosts">Link its templates to a host</Link>.
        </p>
      ) : (
        preview.data && (
          <Card
            title="What would change"
            actions={
              isChange && (
                <button className="primary" disabled={task.isBusy} onClick={() => task.run(importFile)}>
                  Import
                </button>
              )
            }
          >
            {!isChange && <Empty>Nothing: all of it is here already.</Empty>}
            <div className="diff">
              {diff.map((line, place) => (
                <code key={place} className={{ '+': 'added', '-': 'removed' }[line.trimStart()[0]!]}>
                  {line}
                </code>
              ))}
              {warnings.map((line) => (
                <code key={line}>Left out: {line}</code>
              ))}
            </div>
          </Card>
        )
      )}
    </Page>
  );
}
