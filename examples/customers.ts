/** Stands for your CRM in the examples. */
const CUSTOMERS = new Map([['+15550142', { name: 'Account 4711', agent: '2003' }]]);

export const findCustomer = (number = '') => CUSTOMERS.get(number);
