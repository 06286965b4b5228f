// The screen that fits the model to a historian's readings.

import { say } from "../shell/words.js";
import { showWork } from "./parts/work_screen.js";

export function show(main) {
  return showWork(main, "calibrate", {
    table: "scada",
    title: say("Calibrate"),
    sentence: say("Fit the model's pumps and demands to readings exported from your SCADA."),
    advice: say("Choose a CSV or Excel file. Tags that hold an ID of the model need no entry."),
    action: say("Calibrate the model"),
  });
}
