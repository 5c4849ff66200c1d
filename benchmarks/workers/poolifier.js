import { ThreadWorker } from 'poolifier';
import { bounce, double, spin } from './work.js';

export default new ThreadWorker({ double, bounce, spin });
