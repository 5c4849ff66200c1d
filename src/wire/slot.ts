export { CELLS, SharedTaskState as Slot, UNREAD_LIMIT, weightOf } from './task-state.js';
