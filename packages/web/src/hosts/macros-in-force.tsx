import type { ReactNode } from 'react';
import { call } from '../data/api.ts';
import { useQuery } from '../data/query.ts';
import type { Texts } from '../data/shapes.ts';
import { Loaded } from '../parts/page.tsx';
import { Table } from '../parts/table.tsx';

interface Resolved extends Texts<'macro' | 'type' | 'description' | 'from'> {
  readonly value?: string;
  readonly overrides: readonly Resolved[];
}

const shown = ({ value }: Resolved): ReactNode => (value === undefined ? <small>hidden</small> : <code>{value}</code>);

export function MacrosInForce({ hostid }: { hostid: string }): ReactNode {
  return (
    <Loaded query={useQuery(() => call<Resolved[]>('usermacro.resolve', { hostid }), hostid)}>
      {(macros) => (
        <Table
          rows={macros.toSorted((a, b) => a.macro.localeCompare(b.macro))}
          empty="No macro applies here. They can be set on a host, on its templates or globally."
          columns={[
            { title: 'Macro', look: 'main', cell: ({ macro }) => <code>{macro}</code> },
            { title: 'Value', cell: shown },
            {
              title: 'From',
              cell: ({ from, overrides }) => (
                <>
                  {from}
                  {overrides.map((each, place) => (
                    <small key={place} className="below">
                      instead of {shown(each)} from {each.from}
                    </small>
                  ))}
                </>
              ),
            },
            { title: 'Description', look: 'minor', cell: ({ description }) => <small>{description}</small> },
          ]}
        />
      )}
    </Loaded>
  );
}
