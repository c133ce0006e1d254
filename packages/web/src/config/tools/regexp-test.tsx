import type { ReactNode } from 'react';
import { call } from '../../data/api.ts';
import { useQuery } from '../../data/query.ts';
import type { Plain } from '../../data/shapes.ts';
import { Badge } from '../../parts/badges.tsx';
import { useSettled } from '../../parts/combobox.tsx';
import { Card, Empty } from '../../parts/page.tsx';
import type { ToolProps } from '../subject.ts';

export function RegexpTest({ values }: ToolProps): ReactNode {
  const { expressions = [], test_string: text } = useSettled(values, 250) as {
    expressions?: Plain[];
    test_string?: string;
  };
  const query = useQuery(
    async () =>
      expressions.length > 0 &&
      call<{ matches: boolean; expressions: boolean[] }>('regexp.test', { expressions, test_string: text }),
    [expressions, text],
    'once',
  );
  const verdict = (holds: boolean): ReactNode => (
    <Badge tone={holds ? 'good' : 'bad'}>{holds ? 'Holds' : 'Fails'}</Badge>
  );
  return (
    <Card title="On the test string">
      {query.error || !query.data ? (
        <Empty>{query.error ?? 'Add an expression to see what it makes of the test string.'}</Empty>
      ) : (
        <ul className="stack" aria-live="polite">
          {query.data.expressions.map((holds, place) => (
            <li key={place}>
              {verdict(holds)} <code>{expressions[place]?.expression as string}</code>
            </li>
          ))}
          <li>
            {verdict(query.data.matches)} <strong>All together</strong>
          </li>
        </ul>
      )}
    </Card>
  );
}
