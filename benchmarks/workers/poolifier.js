import { ThreadWorker } from 'poolifier';
import { bounce, double, rank, spin } from './work.js';

export default new ThreadWorker({ double, bounce, rank, spin });
