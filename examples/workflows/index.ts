/** Run them with `npx trunkline dev --config examples/workflows/trunkline.yaml --workflows examples/workflows/index.ts`. */
export { cardPayment } from './card-payment.js';
export { returnMissedCall } from './missed-call.js';
