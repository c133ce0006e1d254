import { z } from 'zod';

// Zod would try `new Function` as the model loads, which the content security policy reports as a violation.
z.config({ jitless: true });
