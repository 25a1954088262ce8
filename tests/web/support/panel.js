// The places of the panel's controls, in CSS pixels. They hold in a narrow window, where all sections start closed.

export const PANEL = {
  open: [45, 29],
  copyLink: [108, 29],
  camera: [70, 174],
  terrain: [70, 210],
  save: [70, 246],
  /** While only the Camera section is open. */
  fieldOfView: [292, 249],
  /** While only the Terrain section is open, and the terrain is the sample. */
  openUrl: [130, 626],
  /** While only the Save section is open. */
  solid: [60, 321],
};
