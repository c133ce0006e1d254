import { type ReactNode, useCallback, useEffect, useId } from 'react';
import type { Query } from '../data/query.ts';
import { Link } from './router.tsx';

interface PageProps {
  readonly title: string;
  readonly above?: ReactNode;
  readonly actions?: ReactNode;
  readonly children: ReactNode;
}

export function Page({ title, above, actions, children }: PageProps): ReactNode {
  useEffect(() => void (document.title = `${title} · Tocsin`), [title]);
  return (
    <>
      <header className="page-head">
        <div>
          {above && <div className="above">{above}</div>}
          <h1>{title}</h1>
        </div>
        <div className="row">{actions}</div>
      </header>
      {children}
    </>
  );
}

export function Card({
  title,
  actions,
  children,
}: Omit<PageProps, 'title' | 'above'> & { title: ReactNode }): ReactNode {
  return (
    <section className="card">
      <header>
        <h2>{title}</h2>
        <div className="row">{actions}</div>
      </header>
      {children}
    </section>
  );
}

export function Tabs({
  label,
  tabs,
  current,
}: {
  label: string;
  tabs: readonly (readonly [name: string, to: string])[];
  current: string;
}): ReactNode {
  return (
    <nav className="tabs" aria-label={label}>
      {tabs.map(([name, to]) => (
        <Link key={name} to={to} aria-current={name === current ? 'page' : undefined}>
          {name}
        </Link>
      ))}
    </nav>
  );
}

/** Says what to do next. */
export const Empty = ({ children }: { children: ReactNode }): ReactNode => <p className="empty">{children}</p>;

export function Failure({ error }: { error: string | undefined }): ReactNode {
  return (
    error && (
      <p className="failure" role="alert">
        {error}
      </p>
    )
  );
}

export function Loaded<T>({
  query: { data, error },
  children,
}: {
  query: Query<T>;
  children: (data: T) => ReactNode;
}): ReactNode {
  return (
    <>
      <Failure error={error} />
      {data === undefined ? !error && <p className="empty loading">Loading…</p> : children(data)}
    </>
  );
}

export function Dialog({
  title,
  onClose,
  children,
}: {
  title: string;
  onClose: () => void;
  children: ReactNode;
}): ReactNode {
  const id = useId();
  const open = useCallback((dialog: HTMLDialogElement | null) => dialog?.showModal(), []);
  return (
    <dialog ref={open} onClose={onClose} aria-labelledby={id}>
      <h2 id={id}>{title}</h2>
      {children}
    </dialog>
  );
}
