import type { ReactNode } from 'react';
import icon from '../icon.svg';

export const Brand = (): ReactNode => (
  <span className="brand">
    <img src={icon} alt="" width="24" height="24" />
    Tocsin
  </span>
);
