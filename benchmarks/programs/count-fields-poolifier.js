import { ThreadWorker } from 'poolifier';
import countFields from './count-fields.js';

export default new ThreadWorker(countFields);
