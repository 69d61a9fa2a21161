// The types that Qt lacks for backlightd's XML. Generate a proxy with:
//   qdbusxml2cpp -i backlight1-qt.h -p proxy org.freedesktop.Backlight1.xml
// Call qDBusRegisterMetaType() for each container or struct that you use.
#pragma once
#include <QDBusArgument>

struct Backlight1Color {
    double red = 0, green = 0, blue = 0;
};
Q_DECLARE_METATYPE(Backlight1Color)

inline QDBusArgument &operator<<(QDBusArgument &argument, const Backlight1Color &color)
{
    argument.beginStructure();
    argument << color.red << color.green << color.blue;
    argument.endStructure();
    return argument;
}

inline const QDBusArgument &operator>>(const QDBusArgument &argument, Backlight1Color &color)
{
    argument.beginStructure();
    argument >> color.red >> color.green >> color.blue;
    argument.endStructure();
    return argument;
}

struct Backlight1HistoryEntry {
    double time = 0, firstTime = 0;
    uint count = 0;
    QString light, change, by, reason;
};
Q_DECLARE_METATYPE(Backlight1HistoryEntry)

inline QDBusArgument &operator<<(QDBusArgument &argument, const Backlight1HistoryEntry &entry)
{
    argument.beginStructure();
    argument << entry.time << entry.firstTime << entry.count << entry.light << entry.change << entry.by << entry.reason;
    argument.endStructure();
    return argument;
}

inline const QDBusArgument &operator>>(const QDBusArgument &argument, Backlight1HistoryEntry &entry)
{
    argument.beginStructure();
    argument >> entry.time >> entry.firstTime >> entry.count >> entry.light >> entry.change >> entry.by >> entry.reason;
    argument.endStructure();
    return argument;
}
