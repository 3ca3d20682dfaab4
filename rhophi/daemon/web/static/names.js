// Channels in words.

const KINDS = { e: "Dipole", h: "Coil", r: "Remote coil", v: "Potential", i: "Current" };

export const channelName = (channel) => `${KINDS[channel[0]] ?? "Channel"} ${channel}`;
